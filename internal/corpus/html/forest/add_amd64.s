//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// ASK sets each byte of answers to -1 if its row's answer to question i of the tree at SI is yes.
#define ASK(i, answers) \
	MOVBLZX      (Tree_Questions+2*i)(SI), AX; \
	SHLL         $5, AX; \
	VPBROADCASTB (Tree_Questions+2*i+1)(SI), Y9; \
	VMOVDQU      (DI)(AX*1), answers; \
	VPCMPGTB     Y9, answers, answers

// LOOK finds each row's leaf in a quarter of the tree, by the index in Y0.
#define LOOK(quarter, leaves) \
	VBROADCASTI128 (Tree_Leaves+16*quarter)(SI), leaves; \
	VPSHUFB        Y0, leaves, leaves

// func sumAVX2(trees *Tree, count int, b *batch, sums *[32]int16)
TEXT ·sumAVX2(SB), NOSPLIT, $0-32
	MOVQ  trees+0(FP), SI
	MOVQ  count+8(FP), CX
	MOVQ  b+16(FP), DI
	VPXOR Y10, Y10, Y10
	VPXOR Y11, Y11, Y11

tree:
	// The first four answers are the bits of an index, and the last two choose the quarter.
	ASK(3, Y0)
	VPABSB Y0, Y0
	ASK(2, Y1)
	VPADDB Y0, Y0, Y0
	VPSUBB Y1, Y0, Y0
	ASK(1, Y1)
	VPADDB Y0, Y0, Y0
	VPSUBB Y1, Y0, Y0
	ASK(0, Y1)
	VPADDB Y0, Y0, Y0
	VPSUBB Y1, Y0, Y0
	ASK(4, Y2)
	ASK(5, Y3)
	LOOK(0, Y4)
	LOOK(1, Y5)
	LOOK(2, Y6)
	LOOK(3, Y7)
	VPBLENDVB Y2, Y5, Y4, Y4
	VPBLENDVB Y2, Y7, Y6, Y6
	VPBLENDVB Y3, Y6, Y4, Y4

	VEXTRACTI128 $1, Y4, X5
	VPMOVSXBW    X4, Y4
	VPMOVSXBW    X5, Y5
	VPADDW       Y4, Y10, Y10
	VPADDW       Y5, Y11, Y11
	ADDQ         $Tree__size, SI
	DECQ         CX
	JNZ          tree

	MOVQ    sums+24(FP), AX
	VMOVDQU Y10, (AX)
	VMOVDQU Y11, 32(AX)
	VZEROUPPER
	RET
