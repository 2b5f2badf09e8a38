//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Both kernels need only SSE2, which every amd64 CPU has. An old CPU runs TZCNT as BSF, which gives the
// same for a word that is not zero.

// VECTOR declares sixteen copies of a byte.
#define VECTOR(name, byte) \
	DATA  name+0(SB)/8, $((byte)*0x0101010101010101); \
	DATA  name+8(SB)/8, $((byte)*0x0101010101010101); \
	GLOBL name(SB), RODATA|NOPTR, $16

VECTOR(openers<>, 0x3c)
VECTOR(quotes<>, 0x22)
VECTOR(hyphens<>, 0x2d)
VECTOR(ampersands<>, 0x26)
VECTOR(spaces<>, 0x20)
VECTOR(lineFeeds<>, 0x0a)
VECTOR(returns<>, 0x0d)
VECTOR(tabs<>, 0x09)
VECTOR(letterBits<>, 0x40)

// Adding a shift moves a range of bytes to the top of the signed ones, above its floor.
VECTOR(letterShift<>, 0x7f-0x7a)
VECTOR(letterFloor<>, 0x7f-26)
VECTOR(digitShift<>, 0x7f-0x39)
VECTOR(digitFloor<>, 0x7f-10)

#define SCANNER DI
#define PAGE    SI
#define LIMIT   R8
#define START   AX
#define AT      BX
#define SIZE    CX
#define KEY     R9
#define KIND    R10
#define FOUND   R11
#define TAG     R12
#define GOLDEN  R13

// No step loads a byte that is this far beyond AT.
#define MARGIN 40

// FIND moves AT to the next byte that is in a vector, and gives up at LIMIT.
#define FIND(vector, loop, found) \
loop: \
	CMPQ     AT, LIMIT; \
	JGE      unusual; \
	MOVOU    (PAGE)(AT*1), X0; \
	MOVOU    16(PAGE)(AT*1), X1; \
	PCMPEQB  vector(SB), X0; \
	PCMPEQB  vector(SB), X1; \
	PMOVMSKB X0, DX; \
	PMOVMSKB X1, CX; \
	SHLL     $16, CX; \
	ORL      CX, DX; \
	JNZ      found; \
	ADDQ     $32, AT; \
	JMP      loop; \
found: \
	TZCNTL   DX, DX; \
	ADDQ     DX, AT

// NAME measures the letters, digits and hyphens at AT, up to sixteen, and loads eight in lower case.
#define NAME \
	MOVOU    (PAGE)(AT*1), X0; \
	MOVO     X0, X1; \
	MOVO     X0, X2; \
	POR      spaces<>(SB), X0; \
	MOVQ     X0, KEY; \
	PADDB    letterShift<>(SB), X0; \
	PCMPGTB  letterFloor<>(SB), X0; \
	PADDB    digitShift<>(SB), X1; \
	PCMPGTB  digitFloor<>(SB), X1; \
	PCMPEQB  hyphens<>(SB), X2; \
	POR      X1, X2; \
	POR      X2, X0; \
	PMOVMSKB X0, SIZE; \
	NOTL     SIZE; \
	TZCNTL   SIZE, SIZE; \
	ADDQ     SIZE, AT

// LETTERS is the function letters, for the word in KEY. It moves AT past them, and sets the flag for zero
// if there are eight. It is quicker than NAME.
#define LETTERS \
	MOVQ   KEY, SIZE; \
	NOTQ   SIZE; \
	ORQ    spaces<>(SB), KEY; \
	ANDQ   letterBits<>(SB), SIZE; \
	LEAQ   -1(SIZE), DX; \
	XORQ   SIZE, DX; \
	SHRQ   $7, DX; \
	ANDQ   DX, KEY; \
	TZCNTQ SIZE, DX; \
	SHRL   $3, DX; \
	ADDQ   DX, AT; \
	TESTQ  SIZE, SIZE

// SHORTEN clears the bytes of KEY from SIZE on, which must be under eight.
#define SHORTEN \
	SHLL $3, SIZE; \
	MOVQ $-1, DX; \
	SHLQ SIZE, DX; \
	NOTQ DX; \
	ANDQ DX, KEY

#define SLOT \
	MOVQ  KEY, DX; \
	IMULQ GOLDEN, DX; \
	SHRQ  $(64-const_slotBits), DX

// func next(s *Scanner) Kind
TEXT ·next(SB), NOSPLIT, $0-9
	MOVQ s+0(FP), SCANNER
	MOVQ Scanner_page(SCANNER), PAGE
	MOVQ (Scanner_page+8)(SCANNER), LIMIT
	SUBQ $MARGIN, LIMIT
	MOVQ Scanner_at(SCANNER), START
	CMPB Scanner_raw(SCANNER), $0
	JNE  unusual
	CMPQ START, LIMIT
	JGE  unusual
	CMPB (PAGE)(START*1), $'<'
	JEQ  tag

	MOVQ    START, AT
	FIND(openers<>, inText, textEnd)
	MOVBLZX 1(PAGE)(AT*1), DX
	LEAQ    ·opensMarkup(SB), CX
	CMPB    (CX)(DX*1), $0
	JEQ     unusual
	MOVQ    START, Scanner_start(SCANNER)
	MOVQ    AT, Scanner_at(SCANNER)
	MOVB    $const_Characters, ret+8(FP)
	RET

unusual:
	JMP ·nextPlain(SB)

tag:
	// An end tag has one byte more before its name, and the kind after StartTag.
	XORL    KIND, KIND
	CMPB    1(PAGE)(START*1), $'/'
	SETEQ   KIND
	LEAQ    1(START)(KIND*1), AT
	ADDL    $const_StartTag, KIND
	MOVQ    $const_golden, GOLDEN

	// The first two bytes of most names tell their tag, which the caller's next branch waits for.
	MOVQ    (PAGE)(AT*1), KEY
	MOVL    KEY, DX
	ANDL    $const_guessMask, DX
	LEAQ    ·guessNumbers(SB), R15
	MOVBLZX (R15)(DX*1), TAG
	IMUL3Q  $guess__size, TAG, CX
	LEAQ    ·guesses(SB), R15
	ADDQ    R15, CX
	MOVQ    KEY, DX
	ANDQ    guess_mask(CX), DX
	CMPQ    DX, guess_written(CX)
	JNE     anyName
	MOVQ    guess_key(CX), DX
	MOVQ    DX, Scanner_Key(SCANNER)
	ADDQ    guess_size(CX), AT
	JMP     named

anyName:
	MOVL    KEY, DX
	ORL     $0x20, DX
	SUBB    $'a', DX
	CMPB    DX, $26
	JCC     unusual
	LETTERS
	JZ      unusual
	MOVBLZX (PAGE)(AT*1), DX
	SUBL    $'0', DX
	CMPL    DX, $10
	JCS     withDigit

lookup:
	MOVQ KEY, Scanner_Key(SCANNER)
	SLOT
	LEAQ ·slots(SB), R15

probe:
	IMUL3Q  $slot__size, DX, CX
	MOVBLZX slot_tag(R15)(CX*1), TAG
	CMPQ    KEY, slot_key(R15)(CX*1)
	JEQ     named
	INCL    DX
	ANDL    $((1<<const_slotBits)-1), DX
	TESTL   TAG, TAG
	JNZ     probe

named:
	XORL FOUND, FOUND

afterWord:
	MOVBLZX (PAGE)(AT*1), DX
	CMPL    DX, $'>'
	JNE     inTag

tagEnd:
	INCQ  AT
	MOVQ  START, Scanner_start(SCANNER)
	MOVQ  AT, Scanner_at(SCANNER)
	MOVW  FOUND, Scanner_found(SCANNER)
	MOVB  TAG, Scanner_Tag(SCANNER)
	MOVB  KIND, ret+8(FP)
	SUBL  $const_Script, TAG
	CMPL  TAG, $(const_Title-const_Script)
	JHI   done
	CMPL  KIND, $const_StartTag
	SETEQ Scanner_raw(SCANNER)

done:
	RET

inTag:
	CMPL DX, $' '
	JNE  maybeEmpty
	INCQ AT
	CMPQ AT, LIMIT
	JGE  unusual
	MOVQ (PAGE)(AT*1), KEY
	MOVQ AT, R15
	LETTERS
	JZ   otherName
	CMPW (PAGE)(AT*1), $0x223d // ="
	JNE  otherName
	CMPQ AT, R15
	JEQ  unusual
	ADDQ $2, AT
	JMP  identify

otherName:
	MOVQ R15, AT
	NAME
	TESTL SIZE, SIZE
	JZ   maybeEmpty
	CMPW (PAGE)(AT*1), $0x223d // ="
	JNE  unusual
	ADDQ $2, AT
	CMPL SIZE, $8
	JGE  longName
	SHORTEN

identify:
	SLOT
	LEAQ    ·attributeSlots(SB), R15
	MOVBLZX (R15)(DX*1), DX
	LEAQ    ·attributeKeys(SB), R15
	XORL    CX, CX
	CMPQ    KEY, (R15)(DX*8)
	CMOVLEQ DX, CX
	MOVL    CX, KEY

value:
	// KEY is now the Attribute. Of two with one name the first counts, so the second is noted as another.
	XORL    DX, DX
	BTL     KEY, FOUND
	CMOVLCS DX, KEY
	BTSL    KEY, FOUND
	MOVL    AT, (Scanner_values+Range_Start)(SCANNER)(KEY*8)
	FIND(quotes<>, inValue, valueEnd)
	MOVL    AT, (Scanner_values+Range_End)(SCANNER)(KEY*8)
	INCQ    AT
	JMP     afterWord

withDigit:
	LEAQ (1-const_StartTag)(START)(KIND*1), AT
	NAME
	CMPL SIZE, $8
	JGE  unusual
	SHORTEN
	JMP  lookup

longName:
	// A key holds only the start of a long name, so it can only tell that the name is unknown.
	SLOT
	LEAQ    ·attributeSlots(SB), R15
	MOVBLZX (R15)(DX*1), DX
	LEAQ    ·attributeKeys(SB), R15
	CMPQ    KEY, (R15)(DX*8)
	JEQ     unusual
	XORL    KEY, KEY
	JMP     value

maybeEmpty:
	CMPW (PAGE)(AT*1), $0x3e2f // />
	JNE  unusual
	CMPL KIND, $const_StartTag
	JNE  unusual
	INCQ AT
	MOVL $const_EmptyTag, KIND
	JMP  tagEnd

#define DST       DI
#define TEXT_AT   SI
#define LEFT      R8
#define LAST_LOAD R9
#define WAS_BLANK R10
#define BLANKS    R11
#define STOPS     R12

// func copySpaced(dst, text []byte, wasBlank int) (written, read int)
TEXT ·copySpaced(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DST
	MOVQ text_base+24(FP), TEXT_AT
	MOVQ text_len+32(FP), LEFT
	MOVQ text_cap+40(FP), LAST_LOAD
	LEAQ -16(TEXT_AT)(LAST_LOAD*1), LAST_LOAD
	MOVQ wasBlank+48(FP), WAS_BLANK
	MOVO spaces<>(SB), X5

step:
	CMPQ     TEXT_AT, LAST_LOAD
	JHI      finish
	MOVOU    (TEXT_AT), X0
	MOVO     X0, X1
	MOVO     X0, X2
	MOVO     X0, X3
	MOVO     X0, X4
	PCMPEQB  lineFeeds<>(SB), X1
	PCMPEQB  returns<>(SB), X2
	PCMPEQB  tabs<>(SB), X3
	PCMPEQB  ampersands<>(SB), X4
	POR      X2, X1
	POR      X3, X1
	PAND     X5, X1
	PMAXUB   X1, X0     // which turns those three into spaces
	MOVOU    X0, (DST)
	PCMPEQB  X5, X0
	PMOVMSKB X0, BLANKS
	PMOVMSKB X4, AX

	// A step stops at an ampersand, at a blank after a blank, and at the end of the text or the vector.
	LEAL    (WAS_BLANK)(BLANKS*2), WAS_BLANK
	MOVL    BLANKS, STOPS
	ANDL    WAS_BLANK, STOPS
	ORL     AX, STOPS
	ORL     $0x10000, STOPS
	TZCNTL  STOPS, CX
	CMPQ    CX, LEFT
	JGE     last
	ADDQ    CX, DST
	ADDQ    CX, TEXT_AT
	SUBQ    CX, LEFT
	BTL     CX, AX
	JCS     finish
	SHRL    CX, WAS_BLANK
	ANDL    $1, WAS_BLANK
	SHRL    CX, BLANKS
	NOTL    BLANKS
	TZCNTL  BLANKS, CX
	CMPQ    CX, LEFT
	CMOVQGT LEFT, CX
	ADDQ    CX, TEXT_AT
	SUBQ    CX, LEFT
	JMP     step

last:
	ADDQ LEFT, DST
	ADDQ LEFT, TEXT_AT

finish:
	SUBQ dst_base+0(FP), DST
	SUBQ text_base+24(FP), TEXT_AT
	MOVQ DST, written+56(FP)
	MOVQ TEXT_AT, read+64(FP)
	RET
