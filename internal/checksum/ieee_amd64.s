//go:build !purego

#include "textflag.h"

#define DATA_AT SI
#define LEFT    CX

// FOLD moves a vector forward, and adds it to the bytes that are there.
#define FOLD(vector, there) \
	VPCLMULQDQ $0x00, Y4, vector, Y5; \
	VPCLMULQDQ $0x11, Y4, vector, vector; \
	VPXOR      there, Y5, Y5; \
	VPXOR      Y5, vector, vector

// func foldAVX2(folded *[128]byte, state uint32, data []byte, factors *[2]uint64)
TEXT ·foldAVX2(SB), NOSPLIT, $0-48
	MOVQ           folded+0(FP), DI
	MOVL           state+8(FP), AX
	MOVQ           data_base+16(FP), DATA_AT
	MOVQ           data_len+24(FP), LEFT
	MOVQ           factors+40(FP), DX
	VBROADCASTI128 (DX), Y4
	VMOVD          AX, X0
	VPXOR          (DATA_AT), Y0, Y0
	VMOVDQU        32(DATA_AT), Y1
	VMOVDQU        64(DATA_AT), Y2
	VMOVDQU        96(DATA_AT), Y3

steps:
	ADDQ $128, DATA_AT
	SUBQ $128, LEFT
	JZ   done
	FOLD(Y0, (DATA_AT))
	FOLD(Y1, 32(DATA_AT))
	FOLD(Y2, 64(DATA_AT))
	FOLD(Y3, 96(DATA_AT))
	JMP  steps

done:
	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	VMOVDQU Y2, 64(DI)
	VMOVDQU Y3, 96(DI)
	VZEROUPPER
	RET
