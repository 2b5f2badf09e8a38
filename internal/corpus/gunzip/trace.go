package gunzip

import "github.com/minwise/minwise/internal/memory"

// A Token is a literal byte or a match, as DEFLATE stores them. Its lowest TokenCodeBits are its code,
// and the next 16 bits the distance of a match.
type Token uint32

// A token's code is a literal, or FirstMatchCode for a match of MinMatch bytes, and so on.
const (
	TokenCodeBits  = 9
	FirstMatchCode = 256
	MinMatch       = 3
	MaxMatch       = 258
	// MaxDistance is how far back a match may reach.
	MaxDistance = 32 << 10
)

// Match returns the token that repeats so many bytes from some distance back.
func Match(size, distance int) Token {
	return Token(distance<<TokenCodeBits | (size - MinMatch + FirstMatchCode))
}

// Code tells a literal, or the size of a match.
func (t Token) Code() uint32 { return uint32(t) % (1 << TokenCodeBits) }

// Distance is 0 for a literal.
func (t Token) Distance() int { return int(uint16(t >> TokenCodeBits)) }

// Size returns how many bytes the token stands for.
func (t Token) Size() int { return int(tokenSizes[t.Code()]) }

var tokenSizes = func() (sizes [1 << TokenCodeBits]uint16) {
	for code := range sizes {
		sizes[code] = 1
		if code >= FirstMatchCode {
			sizes[code] = uint16(code - FirstMatchCode + MinMatch)
		}
	}
	return sizes
}()

// A Trace holds the tokens from which a Reader made its content, so that a writer can use them again.
type Trace struct {
	needed func() int64
	// end is the size of the content so far.
	end    int64
	chunks []traceChunk
	spare  [][]Token
}

// A traceChunk has the tokens of the content in [start, end).
type traceChunk struct {
	start, end int64
	tokens     []Token
	// memory is that of tokens, before any were dropped from their start.
	memory []Token
}

func (t *Trace) add(tokens []Token, size int) {
	t.forget(t.needed())
	var room []Token
	if n := len(t.spare); n > 0 {
		room, t.spare = t.spare[n-1], t.spare[:n-1]
	}
	room = append(memory.Grow(room[:0], len(tokens)), tokens...)
	t.chunks = append(t.chunks, traceChunk{t.end, t.end + int64(size), room, room})
	t.end += int64(size)
}

func (t *Trace) forget(before int64) {
	for len(t.chunks) > 0 && t.chunks[0].end <= before {
		t.spare = append(t.spare, t.chunks[0].memory)
		t.chunks = t.chunks[1:]
	}
}

// dropBefore drops the tokens that end at or before an offset within the chunk, and returns them.
func (c *traceChunk) dropBefore(offset int64) []Token {
	n, left := 0, int(offset-c.start)
	for _, token := range c.tokens {
		if token.Size() > left {
			break
		}
		left -= token.Size()
		n++
	}
	dropped := c.tokens[:n]
	c.start, c.tokens = offset-int64(left), c.tokens[n:]
	return dropped
}

// Append appends the tokens that stand for any of the content in [from, to), and returns where the first
// of them starts and the last ends. The range must have been read, and not lie before an earlier one.
func (t *Trace) Append(tokens []Token, from, to int64) (_ []Token, start, end int64) {
	t.forget(from)
	t.chunks[0].dropBefore(from)
	start = t.chunks[0].start
	for t.chunks[0].end < to {
		tokens = append(tokens, t.chunks[0].tokens...)
		t.forget(t.chunks[0].end)
	}
	last := &t.chunks[0]
	tokens = append(tokens, last.dropBefore(to)...)
	if last.start == to {
		return tokens, start, to
	}
	return append(tokens, last.tokens[0]), start, last.start + int64(last.tokens[0].Size())
}
