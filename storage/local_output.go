package storage

import (
	"errors"
	"os"
	"sync"
	"syscall"

	"github.com/minwise/minwise/internal/memory"
)

// An output writes a new file in steps of one size. Linux keeps such a file in fewer and larger pages,
// which saves more than the copy into a buffer costs.
type output struct {
	file    *os.File
	durable bool
	buffer  []byte
	written int64
	// direct says that the steps bypass the page cache. One of them may be under way in the background.
	direct  bool
	pending chan error
	err     error
}

const (
	// The step of a scratch file fits the CPU's cache, and that of a durable one keeps a disk busy.
	scratchStep = 64 << 10
	durableStep = 1 << 20
	// A durable file larger than maxCached leaves the page cache to the input and the work
	// files, which a job reads again.
	maxCached = 4 << 20
)

// Every file starts in a small buffer, since most are small. Go starts a large one on a page, as a
// direct write requires.
var (
	smallBuffers = sync.Pool{New: func() any { return new([scratchStep]byte) }}
	largeBuffers = sync.Pool{New: func() any { return new([durableStep]byte) }}
)

func getLargeBuffer() []byte { return largeBuffers.Get().(*[durableStep]byte)[:0] }

func putBuffer(buffer []byte) {
	switch cap(buffer) {
	case scratchStep:
		smallBuffers.Put((*[scratchStep]byte)(buffer[:scratchStep]))
	case durableStep:
		largeBuffers.Put((*[durableStep]byte)(buffer[:durableStep]))
	}
}

func (o *output) write(p []byte) error {
	for len(p) > 0 && o.err == nil {
		if len(o.buffer) == cap(o.buffer) {
			o.makeRoom()
			continue
		}
		p = p[o.fill(p):]
	}
	return o.err
}

// fill adds to the buffer as much of p as fits, and returns how much that is.
func (o *output) fill(p []byte) (n int) {
	room := o.buffer[len(o.buffer):cap(o.buffer)]
	if o.direct {
		// On a virtual machine, a plain copy to a buffer that the disk has read can be seven times as
		// slow. The likely cause is that a distant CPU of the host still has the buffer in its cache.
		n = memory.CopyUncached(room, p)
	} else {
		n = copy(room, p)
	}
	o.buffer = o.buffer[:len(o.buffer)+n]
	return n
}

func (o *output) makeRoom() {
	switch full := o.buffer; {
	case full == nil:
		o.buffer = smallBuffers.Get().(*[scratchStep]byte)[:0]
	case o.durable && len(full) < durableStep:
		o.buffer = append(getLargeBuffer(), full...)
		putBuffer(full)
	default:
		o.writeStep()
	}
}

func (o *output) writeStep() {
	// A durable file has to reach the disk anyway. The way there through the page cache takes
	// six times the CPU time.
	if o.durable && o.written == 0 {
		o.direct = isOnPlainDisk(o.file) && setDirect(o.file, true) == nil
	}
	start := o.written
	o.written += int64(len(o.buffer))
	if o.direct {
		o.startDirectStep()
		return
	}
	_, o.err = o.file.Write(o.buffer)
	o.buffer = o.buffer[:0]
	if o.durable {
		startWriteback(o.file, start, durableStep)
	}
}

func (o *output) startDirectStep() {
	if o.wait() != nil {
		return
	}
	full, done := o.buffer, make(chan error, 1)
	o.buffer, o.pending = getLargeBuffer(), done
	go func() {
		defer putBuffer(full)
		done <- writeDirect(o.file, full)
	}()
}

// writeDirect falls back on the page cache for a disk that wants larger or other alignments.
func writeDirect(file *os.File, data []byte) error {
	n, err := file.Write(data)
	if errors.Is(err, syscall.EINVAL) && setDirect(file, false) == nil {
		_, err = file.Write(data[n:])
	}
	return err
}

func (o *output) wait() error {
	if o.pending != nil {
		o.err, o.pending = <-o.pending, nil
	}
	return o.err
}

// finish writes the rest, syncs a durable file, and closes it.
func (o *output) finish() error {
	err := o.wait()
	if err == nil && o.direct {
		err = setDirect(o.file, false)
	}
	if err == nil {
		_, err = o.file.Write(o.buffer)
	}
	if err == nil && o.durable {
		err = o.file.Sync()
		if o.written >= maxCached {
			uncache(o.file)
		}
	}
	if err != nil {
		return err
	}
	return o.file.Close()
}

// close may follow finish.
func (o *output) close() {
	_, _ = o.wait(), o.file.Close()
	putBuffer(o.buffer)
	o.buffer, o.err = nil, os.ErrClosed
}
