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

// ROWS loads sixteen features of row i into the low half of a register, and of row i+8 into the high half.
#define ROWS(i, low, both) \
	VMOVDQU     (i*const_Width)(SI)(AX*1), low; \
	VINSERTI128 $1, ((i+8)*const_Width)(SI)(AX*1), both, both

// PAIR stores two features, of which each half of a register has eight rows.
#define PAIR(i, low, both) \
	VPERMQ       $0xd8, both, both; \
	VMOVDQU      low, (2*i*const_batchRows)(DX); \
	VEXTRACTI128 $1, both, ((2*i+1)*const_batchRows)(DX)

// func transposeAVX2(first *uint64, rows *Row, features int)
TEXT ·transposeAVX2(SB), NOSPLIT, $0-24
	MOVQ first+0(FP), DI
	MOVQ rows+8(FP), SI
	MOVQ features+16(FP), CX
	XORL AX, AX
	MOVL $(const_Width-16), BX

sixteen:
	// The last sixteen features overlap those before.
	CMPQ    AX, BX
	CMOVQGT BX, AX
	IMUL3Q  $const_batchRows, AX, DX
	ADDQ    DI, DX
	ROWS(0, X0, Y0)
	ROWS(1, X1, Y1)
	ROWS(2, X2, Y2)
	ROWS(3, X3, Y3)
	ROWS(4, X4, Y4)
	ROWS(5, X5, Y5)
	ROWS(6, X6, Y6)
	ROWS(7, X7, Y7)

	VPUNPCKLBW Y1, Y0, Y8
	VPUNPCKHBW Y1, Y0, Y9
	VPUNPCKLBW Y3, Y2, Y10
	VPUNPCKHBW Y3, Y2, Y11
	VPUNPCKLBW Y5, Y4, Y12
	VPUNPCKHBW Y5, Y4, Y13
	VPUNPCKLBW Y7, Y6, Y14
	VPUNPCKHBW Y7, Y6, Y15

	VPUNPCKLWD Y10, Y8, Y0
	VPUNPCKHWD Y10, Y8, Y1
	VPUNPCKLWD Y11, Y9, Y2
	VPUNPCKHWD Y11, Y9, Y3
	VPUNPCKLWD Y14, Y12, Y4
	VPUNPCKHWD Y14, Y12, Y5
	VPUNPCKLWD Y15, Y13, Y6
	VPUNPCKHWD Y15, Y13, Y7

	VPUNPCKLDQ Y4, Y0, Y8
	VPUNPCKHDQ Y4, Y0, Y9
	VPUNPCKLDQ Y5, Y1, Y10
	VPUNPCKHDQ Y5, Y1, Y11
	VPUNPCKLDQ Y6, Y2, Y12
	VPUNPCKHDQ Y6, Y2, Y13
	VPUNPCKLDQ Y7, Y3, Y14
	VPUNPCKHDQ Y7, Y3, Y15

	PAIR(0, X8, Y8)
	PAIR(1, X9, Y9)
	PAIR(2, X10, Y10)
	PAIR(3, X11, Y11)
	PAIR(4, X12, Y12)
	PAIR(5, X13, Y13)
	PAIR(6, X14, Y14)
	PAIR(7, X15, Y15)
	ADDQ $16, AX
	CMPQ AX, CX
	JLT  sixteen
	VZEROUPPER
	RET
