//go:build !purego

#include "textflag.h"

#define DATA_AT SI
#define LEFT    CX

// FOLD moves a vector forward, and adds it to the bytes that are there.
#define FOLD(vector, factors, there) \
	VPCLMULQDQ $0x00, factors, vector, Z6; \
	VPCLMULQDQ $0x11, factors, vector, vector; \
	VPTERNLOGQ $0x96, there, Z6, vector

// func foldAVX512(state uint32, data []byte, factors *[2][2]uint64) uint32
TEXT ·foldAVX512(SB), NOSPLIT, $64-44
	MOVL            state+0(FP), AX
	MOVQ            data_base+8(FP), DATA_AT
	MOVQ            data_len+16(FP), LEFT
	MOVQ            factors+32(FP), DX
	VBROADCASTI32X4 (DX), Z4
	VBROADCASTI32X4 16(DX), Z5
	VMOVD           AX, X0
	VPXORQ          (DATA_AT), Z0, Z0
	VMOVDQU64       64(DATA_AT), Z1
	VMOVDQU64       128(DATA_AT), Z2
	VMOVDQU64       192(DATA_AT), Z3

steps:
	ADDQ $256, DATA_AT
	SUBQ $256, LEFT
	CMPQ LEFT, $256
	JLT  join
	FOLD(Z0, Z4, (DATA_AT))
	FOLD(Z1, Z4, 64(DATA_AT))
	FOLD(Z2, Z4, 128(DATA_AT))
	FOLD(Z3, Z4, 192(DATA_AT))
	JMP  steps

join:
	FOLD(Z0, Z5, Z1)
	FOLD(Z0, Z5, Z2)
	FOLD(Z0, Z5, Z3)

vectors:
	CMPQ LEFT, $64
	JLT  reduce
	FOLD(Z0, Z5, (DATA_AT))
	ADDQ $64, DATA_AT
	SUBQ $64, LEFT
	JMP  vectors

reduce:
	// One vector now stands for all the data so far.
	VMOVDQU64 Z0, (SP)
	VZEROUPPER
	XORL      AX, AX
	CRC32Q    0(SP), AX
	CRC32Q    8(SP), AX
	CRC32Q    16(SP), AX
	CRC32Q    24(SP), AX
	CRC32Q    32(SP), AX
	CRC32Q    40(SP), AX
	CRC32Q    48(SP), AX
	CRC32Q    56(SP), AX

words:
	CMPQ   LEFT, $8
	JLT    bytes
	CRC32Q (DATA_AT), AX
	ADDQ   $8, DATA_AT
	SUBQ   $8, LEFT
	JMP    words

bytes:
	TESTQ  LEFT, LEFT
	JZ     done
	CRC32B (DATA_AT), AX
	INCQ   DATA_AT
	DECQ   LEFT
	JMP    bytes

done:
	MOVL AX, ret+40(FP)
	RET
