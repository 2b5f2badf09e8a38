package codec

import (
	"bufio"
	"errors"
	"io"
	"math"

	"github.com/klauspost/compress/zstd"
	"github.com/minwise/minwise/internal/corpus/gunzip"
)

// A Frame is a gzip member or a zstd frame, which can be decompressed without those before it.
type Frame struct {
	// Stored is its offset in the file, and Unpacked that of its content in the file's.
	Stored, Unpacked int64
}

// Frames holds the frames that a reader has met, and that may still be asked for.
type Frames struct{ list []Frame }

// At returns the frame that holds an offset in the content. Offsets come in order.
func (f *Frames) At(unpacked int64) Frame {
	for len(f.list) > 1 && f.list[1].Unpacked <= unpacked {
		f.list = f.list[1:]
	}
	if len(f.list) == 0 {
		return Frame{}
	}
	return f.list[0]
}

// NewFrameReader is NewReader, and notes each frame as it comes to it. In bzip2 and xz, a file is one frame.
func (c *Codec) NewFrameReader(packed io.Reader, frames *Frames) (io.ReadCloser, error) {
	switch c.Name {
	case "gzip":
		z := gunzip.NewReader(packed)
		z.ByMember = true
		return &frameReader{ReadCloser: z, frames: frames, next: func() (int64, error) {
			err := z.NextMember()
			return z.MemberOffset(), err
		}}, nil
	case "zstd":
		return newZstdFrameReader(packed, frames)
	}
	return c.NewReader(packed)
}

// A frameReader joins the frames of a reader that ends with each.
type frameReader struct {
	io.ReadCloser
	// next starts the next frame, and returns its offset in the file.
	next     func() (int64, error)
	frames   *Frames
	unpacked int64
}

func (r *frameReader) Read(p []byte) (int, error) {
	for {
		n, err := r.ReadCloser.Read(p)
		r.unpacked += int64(n)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		if n > 0 {
			return n, nil
		}
		stored, err := r.next()
		if err != nil {
			return 0, err
		}
		if len(r.frames.list) == 0 {
			r.frames.list = append(r.frames.list, Frame{})
		}
		// A format that never asks must not fill the memory.
		if len(r.frames.list) > maxFrames {
			r.frames.list = r.frames.list[1:]
		}
		r.frames.list = append(r.frames.list, Frame{stored, r.unpacked})
	}
}

const maxFrames = 1 << 16

func newZstdFrameReader(packed io.Reader, frames *Frames) (io.ReadCloser, error) {
	in := &zstdFrame{in: bufio.NewReader(packed)}
	if head, _ := in.in.Peek(len(dictionaryMagic)); string(head) == dictionaryMagic {
		return newZstdReader(in.in) // no frame can be read without it
	}
	d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1<<31))
	if err != nil {
		return nil, err
	}
	return &frameReader{ReadCloser: d.IOReadCloser(), frames: frames, next: func() (int64, error) {
		if _, err := in.in.Peek(1); err != nil {
			return 0, err
		}
		in.inBlocks, in.isLast = false, false
		return in.offset, d.Reset(in)
	}}, nil
}

// A zstdFrame reads the stored bytes of one frame, going by the sizes in its headers.
type zstdFrame struct {
	in     *bufio.Reader
	offset int64
	// left counts the bytes up to the next header. isLast says that there is none in this frame.
	left             int64
	inBlocks, isLast bool
	checksum         int64
}

func (f *zstdFrame) Read(p []byte) (int, error) {
	if f.left == 0 && f.isLast {
		return 0, io.EOF
	}
	if f.left == 0 {
		f.readHeader()
	}
	n, err := f.in.Read(p[:min(int64(len(p)), f.left)])
	f.left -= int64(n)
	f.offset += int64(n)
	return n, err
}

// readHeader passes all that is left to the decoder if it meets a fault, since that can name it.
func (f *zstdFrame) readHeader() {
	const blockHeader, runLengthBlock = 3, 1
	head, _ := f.in.Peek(zstd.HeaderMaxSize)
	var h zstd.Header
	switch {
	case !f.inBlocks && h.Decode(head) != nil, f.inBlocks && len(head) < blockHeader:
		f.left, f.isLast = math.MaxInt64, true
	case !f.inBlocks:
		f.left, f.inBlocks, f.isLast = int64(h.HeaderSize)+int64(h.SkippableSize), true, h.Skippable
		f.checksum = 0
		if h.HasCheckSum {
			f.checksum = 4
		}
	default:
		bits := int64(head[0]) | int64(head[1])<<8 | int64(head[2])<<16
		f.left, f.isLast = blockHeader+bits>>3, bits&1 == 1
		if bits>>1&3 == runLengthBlock {
			f.left = blockHeader + 1
		}
		if f.isLast {
			f.left += f.checksum
		}
	}
}
