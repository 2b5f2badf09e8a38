package corpus

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
	"github.com/minwise/minwise/storage"
)

// Layout describes an object's format, compression, encoding and columns. The copies of objects
// with equal layouts can share a file, whose name should end in the extension. The layout is ""
// for an object whose copy can be neither joined nor divided.
func (r *Reader) Layout(ctx context.Context, object storage.Object) (layout, extension string, err error) {
	err = r.inspect(ctx, object, func(s *scan.Scan, f *file) {
		if f.format.Layout == nil || f.format.Seeks && f.Codec != nil {
			return
		}
		columns := f.format.Layout(s, f.Content)
		if columns == "" {
			return
		}
		var compression string
		if f.Codec != nil {
			compression = f.Codec.Name
		}
		extension = extensionOf(object.Name)
		layout = fmt.Sprintf("%s %q %s %s %s", f.format.Name, extension, compression, f.Encoding.Name(object.Name), columns)
	})
	return layout, extension, err
}

// extensionOf returns a name's extension, with that of its compression.
func extensionOf(name string) string {
	extension, compressed := codec.Extension(name)
	if NamedVaguely(name) {
		extension = ""
	}
	if extension == ".wet" && strings.Contains(strings.ToLower(path.Base(name)), ".warc.wet") {
		extension = ".warc.wet"
	}
	if compressed {
		extension += strings.ToLower(path.Ext(name))
	}
	return extension
}

// A Joiner writes the copies of objects that have one layout to one file.
type Joiner struct {
	reader   *Reader
	file     stickyWriter
	buffered *bufio.Writer
	// out is above the compression, and is nil before the first object.
	out    io.Writer
	packer *codec.Packer
	join   scan.Join
}

// NewJoiner returns a Joiner that uses r until it is closed. Its Close leaves the file open.
func (r *Reader) NewJoiner(to io.Writer) *Joiner {
	j := &Joiner{reader: r, file: stickyWriter{to: to}}
	j.buffered = bufio.NewWriterSize(&j.file, window.Size)
	return j
}

// A stickyWriter remembers its first failure, so that it is not taken for bad input.
type stickyWriter struct {
	to  io.Writer
	err error
}

func (w *stickyWriter) Write(p []byte) (int, error) {
	n, err := w.to.Write(p)
	w.err = cmp.Or(w.err, err)
	return n, err
}

// Add is Rewrite, but appends to the file, and asks only about the rows from firstRow to lastRow.
// A lastRow of 0 means all the rest. What is no row, such as a WARC request, goes with the row
// before it, so the ranges of an object that is divided should leave no gaps.
func (j *Joiner) Add(ctx context.Context, object storage.Object, verdict func(row int64) Verdict, firstRow, lastRow int64) error {
	current := new(Verdict)
	want := func(row int64) bool {
		*current = Verdict{}
		if row >= firstRow && (row <= lastRow || lastRow == 0) {
			*current = verdict(row)
		}
		return current.Keep
	}
	s := j.reader.newScan(Piece{Object: object}, scan.NewSource(ctx, j.reader.store, object), Visitor{Want: want, Reject: func(int64, error) {}})
	j.join.FirstRow, j.join.LastRow = firstRow, lastRow
	s.Verdict, s.Verbatim, s.Join = current, true, &j.join
	f, err := identify(s)
	defer f.close()
	var failure error
	if err == nil {
		failure = j.start(s, f)
	}
	if err == nil && failure == nil {
		err, failure = j.append(s, f)
	}
	return cmp.Or(j.file.err, failure, s.Finish(err), s.Source.Close())
}

func (j *Joiner) start(s *scan.Scan, f *file) (err error) {
	switch {
	case f.format.Layout == nil:
		return fmt.Errorf("the copy of %s cannot share a file", s.Piece.Name)
	case j.out != nil:
		j.join.Continues = true
	case f.Codec == nil:
		j.out = j.buffered
	default:
		j.packer, err = f.newPacker(j.buffered)
		j.out = j.packer
	}
	return err
}

// append returns the fault of the input apart from that of the copy.
func (j *Joiner) append(s *scan.Scan, f *file) (inputErr, copyErr error) {
	s.Out = j.out
	if f.Encoding == nil {
		return f.read(s), nil
	}
	encoder := f.Encoding.NewWriter(j.out)
	s.Out = encoder
	inputErr = f.read(s)
	return inputErr, encoder.Close()
}

// Close ends the file.
func (j *Joiner) Close() error {
	var err error
	if j.join.Writer != nil {
		err = j.join.Writer.Close()
	}
	if j.packer != nil && err == nil {
		err = j.packer.Close()
	}
	if err != nil {
		return err
	}
	return j.buffered.Flush()
}
