// This is the body of both functions in decode_amd64.s.

	MOVQ b+0(FP), BX
	MOVQ c+8(FP), CODES
	START_TRACE
	MOVQ limit+24(FP), DX
	LEAQ buffers_in(BX)(DX*1), DX
	MOVQ DX, IN_LIMIT
	MOVQ start+32(FP), OUT_START
	LEAQ buffers_out(BX)(OUT_START*1), OUT_START
	MOVQ written+40(FP), OUTPUT
	LEAQ buffers_out(BX)(OUTPUT*1), OUTPUT
	LEAQ (buffers_out+const_outputSize)(BX), DX
	MOVQ DX, OUT_LIMIT

	MOVQ    bit+16(FP), CX
	MOVQ    CX, INPUT
	SHRQ    $3, INPUT
	LEAQ    (buffers_in+1)(BX)(INPUT*1), INPUT
	MOVBLZX -1(INPUT), BITS
	ANDL    $7, CX
	SHRXQ   CX, BITS, BITS
	MOVL    $8, HELD
	SUBL    CX, HELD
	REFILL
	LOOK(codes_symbols(CODES), const_symbolBits)

	PCALIGN $32

	// A round is a match, or up to two literals. Which of them comes cannot be predicted, so both take the
	// same instructions. BX gets the length or the first literal, and R15 the distance or the second.
round:
	TESTL $(const_isLink|const_isEnd|const_isInvalid), ENTRY
	JNZ   unusualSymbol

symbol:
	MOVL  ENTRY, IS_LITERAL
	ANDL  $const_isLiteral, IS_LITERAL
	MOVQ  CODES, CX
	SUBQ  IS_LITERAL, CX
	NUMBER(BX)
	LOOK(codes_distances(CX), const_distanceBits)
	TESTL $(const_isLink|const_isInvalid), ENTRY
	JNZ   unusualDistance

distance:
	MOVL  ENTRY, LITERALS
	NUMBER(R15)
	LOOK(codes_symbols(CODES), const_symbolBits)
	REFILL
	SHRL  $const_literalShift, LITERALS
	ANDL  $1, LITERALS
	INCL  LITERALS
	MOVB  BX, (OUTPUT)
	MOVB  R15, 1(OUTPUT)

	// The match goes from CX to DX, and ends at OUTPUT. That of literals copies anything to the room after them.
	MOVQ    OUTPUT, CX
	SUBQ    R15, CX
	TESTL   IS_LITERAL, IS_LITERAL
	CMOVQNE OUT_START, CX
	CMPQ    CX, OUT_START
	JLT     invalid
	TRACE
	LEAQ    2(OUTPUT), DX
	TESTL   IS_LITERAL, IS_LITERAL
	CMOVQEQ OUTPUT, DX
	CMOVQNE LITERALS, BX
	ADDQ    BX, OUTPUT
	MOVQ    DX, R15
	SUBQ    CX, R15
	CMPQ    R15, $16
	JLT     near

far:
	MOVOU (CX), X0
	MOVOU X0, (DX)
	MOVOU 16(CX), X0
	MOVOU X0, 16(DX)
	ADDQ  $32, CX
	ADDQ  $32, DX
	CMPQ  DX, OUTPUT
	JLT   far

next:
	CMPQ INPUT, IN_LIMIT
	JGE  full
	CMPQ OUTPUT, OUT_LIMIT
	JLT  round

full:
	XORL ENTRY, ENTRY

done:
	MOVL ENTRY, stop+64(FP)
	MOVQ b+0(FP), BX
	END_TRACE
	SUBQ BX, INPUT
	SUBQ $buffers_in, INPUT
	SHLQ $3, INPUT
	ANDL $63, HELD
	SUBQ HELD, INPUT
	MOVQ INPUT, newBit+48(FP)
	SUBQ BX, OUTPUT
	SUBQ $buffers_out, OUTPUT
	MOVQ OUTPUT, newWritten+56(FP)
	RET

near:
	CMPQ R15, $1
	JEQ  repeatByte

	// Each step writes 16 bytes, of which as many as the distance are right.
	MOVOU (CX), X0

pattern:
	MOVOU X0, (DX)
	ADDQ  R15, DX
	CMPQ  DX, OUTPUT
	JLT   pattern
	JMP   next

repeatByte:
	MOVBLZX   (CX), BX
	MOVD      BX, X0
	PUNPCKLBW X0, X0
	PSHUFLW   $0, X0, X0
	PSHUFD    $0, X0, X0
	MOVL      $16, R15
	JMP       pattern

unusualSymbol:
	TESTL $const_isLink, ENTRY
	JZ    stopping
	FOLLOW(codes_symbols, const_symbolBits)
	TESTL $(const_isEnd|const_isInvalid), ENTRY
	JZ    symbol

stopping:
	USE
	JMP done

unusualDistance:
	TESTL $const_isLink, ENTRY
	JZ    invalidDistance
	FOLLOW(codes_distances, const_distanceBits)
	TESTL $const_isInvalid, ENTRY
	JZ    distance

invalidDistance:
	USE

invalid:
	MOVL $const_isInvalid, ENTRY
	JMP  done
