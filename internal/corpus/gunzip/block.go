package gunzip

import "encoding/binary"

// The blocks of a member are DEFLATE (RFC 1951).

func (r *Reader) blockHeader() error {
	r.lastBlock = r.take(1) == 1
	switch r.take(2) {
	case 0:
		r.skipToByte()
		r.stored, r.step = r.take(16), (*Reader).storedBytes
		complement := r.take(16)
		if r.stored^complement != 0xffff {
			return errDamaged
		}
		return nil
	case 1:
		r.codes, r.step = fixedCodes(), (*Reader).symbols
		return nil
	case 2:
		r.codes, r.step = &r.dynamic, (*Reader).symbols
		return r.readCodes()
	}
	return errDamaged
}

func (r *Reader) endBlock() {
	r.step = (*Reader).blockHeader
	if r.lastBlock {
		r.step = (*Reader).trailer
	}
}

func (r *Reader) storedBytes() error {
	// A byte past the end of the input tells advance of that end.
	at := r.bit / 8
	n := copy(r.out[r.written:outputSize], r.in[at:][:min(r.stored, max(r.filled-at, 1))])
	for i := 0; r.tokens != nil && i < n; i++ {
		r.note(Token(r.out[r.written+i]))
	}
	r.bit += 8 * n
	r.written += n
	r.stored -= n
	if r.stored == 0 {
		r.endBlock()
	}
	return nil
}

// LengthOrder is the order in which a block lists the code for the lengths of its codes.
var LengthOrder = [...]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

func (r *Reader) readCodes() error {
	symbols, distances, listed := 257+r.take(5), 1+r.take(5), 4+r.take(4)
	var lengthLengths [len(LengthOrder)]uint8
	for _, length := range LengthOrder[:listed] {
		lengthLengths[length] = uint8(r.take(3))
	}
	var table [1 << 7]entry
	if symbols > 286 || distances > 30 || !buildTable(table[:], 7, lengthLengths[:], symbolMeanings[:]) {
		return errDamaged
	}
	lengths := make([]uint8, 0, 286+30)
	for len(lengths) < symbols+distances {
		e := table[r.peek()%uint64(len(table))]
		r.bit += int(e.bits())
		length, repeat := uint8(0), 1
		switch value := e.value(); {
		case e&isLiteral == 0, value == 16 && len(lengths) == 0:
			return errDamaged
		case value < 16:
			length = uint8(value)
		case value == 16:
			length, repeat = lengths[len(lengths)-1], 3+r.take(2)
		case value == 17:
			repeat = 3 + r.take(3)
		default:
			repeat = 11 + r.take(7)
		}
		if len(lengths)+repeat > symbols+distances {
			return errDamaged
		}
		for range repeat {
			lengths = append(lengths, length)
		}
	}
	if !r.dynamic.build(lengths[:symbols], lengths[symbols:]) {
		return errDamaged
	}
	return nil
}

func (b *buffers) note(t Token) {
	if b.tokens != nil {
		b.tokens[b.traced] = t
		b.traced++
	}
}

// inputMargin is more than one round of decodePlain can load.
const inputMargin = 32

// symbols decodes a compressed block while there is input and room. Near the end of the input it
// takes one round at a time, so that advance takes back no more than that.
func (r *Reader) symbols() error {
	var stop entry
	r.bit, r.written, stop = decode(r.buffers, r.codes, r.bit, r.filled-inputMargin, r.start, r.written)
	if stop&isEnd != 0 {
		r.endBlock()
	} else if stop != 0 {
		return errDamaged
	}
	return nil
}

// decodePlain runs for at least one round, which is a match or up to two literals, and until the input
// reaches limit or the output is full. If something else stops it, it returns that entry.
func decodePlain(b *buffers, c *codes, bit, limit, start, written int) (_, _ int, stop entry) {
	// word has the next held bits of the input, which end before in[at].
	at, word, held := bit/8+1, uint64(b.in[bit/8]>>(bit%8)), uint(8-bit%8)
	refill := func() {
		word |= binary.LittleEndian.Uint64(b.in[at:at+8]) << (held & 63)
		at, held = at+int(^held&63)>>3, held|56
	}
	use := func(e entry) { word, held = word>>e.bits(), held-e.bits() }
	literal := func(e entry) {
		use(e)
		b.out[written] = byte(e.value())
		b.note(Token(e.value()))
		written++
	}
	refill()
	// A round's first entry is looked up early, to be ready when a branch has been mispredicted.
	for e, more := c.symbols[word%(1<<symbolBits)], true; more; more = at < limit && written < outputSize {
		if e&(isLink|isEnd|isInvalid) != 0 {
			if e&isLink != 0 {
				e = c.symbols[e.follow(word>>symbolBits)]
			}
			if e&(isEnd|isInvalid) != 0 {
				use(e)
				stop = e
				break
			}
		}
		if e&isLiteral != 0 {
			literal(e)
			if second := c.literals[word%(1<<distanceBits)]; second != 0 {
				literal(second)
			}
			e = c.symbols[word%(1<<symbolBits)]
			refill()
			continue
		}
		length := e.number(word)
		use(e)
		e = c.distances[word%(1<<distanceBits)]
		if e&isLink != 0 {
			e = c.distances[e.follow(word>>distanceBits)]
		}
		from := written - e.number(word)
		use(e)
		if e&isInvalid != 0 || from < start {
			stop = isInvalid
			break
		}
		e = c.symbols[word%(1<<symbolBits)]
		refill()

		b.note(Match(length, written-from))
		to := written
		written += length
		if to-from < 16 {
			for ; to < written; to, from = to+1, from+1 {
				b.out[to] = b.out[from]
			}
			continue
		}
		for {
			*(*[16]byte)(b.out[to : to+16]) = [16]byte(b.out[from : from+16])
			to, from = to+16, from+16
			if to >= written {
				break
			}
		}
	}
	return 8*at - int(held), written, stop
}
