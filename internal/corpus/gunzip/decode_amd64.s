//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Only the low six bits of HELD count, so that a whole entry can be subtracted from it.
#define ENTRY      AX
#define INPUT      SI
#define OUTPUT     DI
#define BITS       R8
#define HELD       R9
#define CODES      R10
#define IS_LITERAL R11
#define OUT_START  R12
#define LITERALS   R13
#define TOKENS     R14
#define IN_LIMIT   0(SP)
#define OUT_LIMIT  8(SP)

// After REFILL all of BITS is input, so the entry that follows a round can be looked up before the next.
#define REFILL \
	SHLXQ HELD, (INPUT), DX; \
	ORQ   DX, BITS; \
	MOVL  HELD, DX; \
	NOTL  DX; \
	ANDL  $63, DX; \
	SHRL  $3, DX; \
	ADDQ  DX, INPUT; \
	ORL   $56, HELD

// LOOK finds the entry of the next bits in a first table.
#define LOOK(table, width) \
	MOVL BITS, ENTRY; \
	ANDL $((1<<width)-1), ENTRY; \
	MOVL table(ENTRY*4), ENTRY

// FOLLOW goes from a link to the entry in its second table.
#define FOLLOW(table, width) \
	MOVQ  BITS, DX; \
	SHRQ  $width, DX; \
	BZHIQ ENTRY, DX, DX; \
	SHRL  $16, ENTRY; \
	ADDQ  DX, ENTRY; \
	MOVL  table(CODES)(ENTRY*4), ENTRY

#define USE \
	SHRXQ ENTRY, BITS, BITS; \
	SUBL  ENTRY, HELD

// NUMBER takes a length, a distance or a literal.
#define NUMBER(to) \
	BZHIQ ENTRY, BITS, to; \
	USE; \
	RORXL $8, ENTRY, DX; \
	SHRXQ DX, to, to; \
	SHRL  $16, ENTRY; \
	ADDQ  ENTRY, to

#define START_TRACE
#define TRACE
#define END_TRACE

// func decodeBMI2(b *buffers, c *codes, bit, limit, start, written int) (newBit, newWritten int, stop entry)
TEXT ·decodeBMI2(SB), NOSPLIT, $16-68
#include "decode_amd64.h"

#undef START_TRACE
#undef TRACE
#undef END_TRACE

#define START_TRACE \
	MOVQ buffers_traced(BX), DX; \
	MOVQ buffers_tokens(BX), TOKENS; \
	LEAQ (TOKENS)(DX*4), TOKENS

// TRACE writes two tokens, of which only a second literal needs the second.
#define TRACE \
	RORXL   $(32-const_TokenCodeBits), R15, DX; \
	LEAL    (const_FirstMatchCode-const_MinMatch)(DX)(BX*1), DX; \
	TESTL   IS_LITERAL, IS_LITERAL; \
	CMOVLNE BX, DX; \
	MOVL    DX, (TOKENS); \
	MOVL    R15, 4(TOKENS); \
	LEAQ    (TOKENS)(LITERALS*4), TOKENS

#define END_TRACE \
	SUBQ buffers_tokens(BX), TOKENS; \
	SHRQ $2, TOKENS; \
	MOVQ TOKENS, buffers_traced(BX)

// func decodeAndTraceBMI2(b *buffers, c *codes, bit, limit, start, written int) (newBit, newWritten int, stop entry)
TEXT ·decodeAndTraceBMI2(SB), NOSPLIT, $16-68
#include "decode_amd64.h"
