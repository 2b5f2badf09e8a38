package corpus

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/corpus/csv"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/plain"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/warc"
	"github.com/minwise/minwise/internal/corpus/window"
	"github.com/minwise/minwise/storage"
)

type (
	// A Span is a range of the bytes of Record.Text.
	Span = scan.Span
	// A Verdict says what becomes of a row in a copy.
	Verdict = scan.Verdict
)

// ApplyCuts appends text to dst without its cuts, which are sorted and disjoint. One line
// break stands where a cut was, except at the very start or end.
func ApplyCuts(dst, text []byte, cuts []Span) []byte { return scan.AppendCut(dst, text, cuts, '\n') }

// Rewrite writes an object again with only the rows to keep: in its own format, compression
// and encoding. It asks about each row at
// most once, in order, and a row that was a bad record must not be kept. It reports false
// if there is no file to write: the object is a single document that is not kept, or
// nothing readable.
func (r *Reader) Rewrite(ctx context.Context, object storage.Object, verdict func(row int64) Verdict, to io.Writer) (wrote bool, err error) {
	current := new(Verdict)
	want := func(row int64) bool {
		*current = verdict(row)
		return current.Keep
	}
	s := r.newScan(Piece{Object: object}, scan.NewSource(ctx, r.store, object), Visitor{Want: want, Reject: func(int64, error) {}})
	s.Verdict, s.Verbatim = current, true
	f, err := identify(s)
	defer f.close()
	if err == nil {
		wrote, err = f.rewrite(s, &sink{to, s})
	}
	return wrote, cmp.Or(s.Finish(err), s.Source.Close())
}

// Flattens reports whether the copy of an object is a table, in Spec.KeptFormat. That is
// for crawls, pages and plain text, also within an archive.
func (r *Reader) Flattens(ctx context.Context, object storage.Object) (flattens bool, err error) {
	spec := &r.options.Spec
	if spec.KeptFormat == "" {
		return false, nil
	}
	// Planning need not open the files whose names say enough.
	if named := formatByName(object.Name); named != nil && !isArchive(named) && spec.InputFormat == "" {
		return lacksFields(named), nil
	}
	err = r.inspect(ctx, object, func(s *scan.Scan, f *file) {
		f.inspectDocuments(s, func(_ *scan.Scan, documents *file) { flattens = lacksFields(documents.format) })
	})
	return flattens, err
}

func lacksFields(format *scan.Format) bool {
	return format.Single || format == plain.Lines || format == warc.Format || format == sampleFormat
}

// CheckRewrite returns why Rewrite could not apply Spec.Annotate, or cuts if there will be
// any, to an object. It reads the start of the object, unless its name says enough.
func (r *Reader) CheckRewrite(ctx context.Context, object storage.Object, cuts bool) error {
	spec := &r.options.Spec
	if !cuts && !spec.Annotate {
		return nil
	}
	if flattens, err := r.Flattens(ctx, object); flattens || err != nil {
		return err
	}
	named := formatByName(object.Name)
	takesAny := named == csv.Format || named == csv.TabFormat || named == parquet.Format || named == json.Format && !spec.Annotate
	if takesAny && spec.InputFormat == "" {
		return nil
	}
	var refusal error
	err := r.inspect(ctx, object, func(s *scan.Scan, f *file) {
		f.inspectDocuments(s, func(s *scan.Scan, documents *file) {
			switch format := documents.format; {
			case format.Documentless:
			case format.CheckEdits == nil:
				refusal = errNoEdits(format)
			default:
				refusal = format.CheckEdits(s, documents.Content, cuts)
			}
		})
		if refusal == nil && isArchive(f.format) {
			if format := survey(s, f.format).uneditable; format != nil {
				refusal = errNoEdits(format)
			}
		}
	})
	if err == nil && refusal != nil {
		err = fmt.Errorf("%s: %w", object.Name, refusal)
	}
	return err
}

func errNoEdits(format *scan.Format) error {
	return fmt.Errorf("%s can only be written again unchanged, without cuts or --annotate: pass --kept-format jsonl, jsonl.zst or parquet", format.Name)
}

// A sink keeps a failure to write from being taken for bad input.
type sink struct {
	to   io.Writer
	scan *scan.Scan
}

func (k *sink) Write(p []byte) (int, error) {
	n, err := k.to.Write(p)
	k.scan.Stop = cmp.Or(k.scan.Stop, err)
	return n, err
}

// rewrite writes the file again in its own format.
func (f *file) rewrite(s *scan.Scan, to io.Writer) (wrote bool, err error) {
	if f.format.Documentless {
		return false, f.format.Refusal
	}
	if !f.format.Single {
		before := s.Row
		err = f.throughLayers(s, to, func() error { return f.read(s) })
		return err == nil || s.Row > before, err
	}
	s.Row++
	switch {
	case !s.Visitor.Want(s.Row):
		return false, nil
	case !s.Spec.Annotate && len(s.Verdict.Cuts) == 0:
		return true, copyStored(s, to)
	case f.format.Name != plain.Format.Name || s.Spec.Annotate:
		return false, s.FailCopy(errNoEdits(f.format))
	}
	return true, f.throughLayers(s, to, func() error { return plain.WriteCut(s, f.In) })
}

func copyStored(s *scan.Scan, to io.Writer) error {
	s.Source.Request(0, s.Piece.Size)
	_, err := io.Copy(to, s.Source)
	return err
}

// throughLayers calls write with s.Out set to the file's encoding and compression. Each
// layer is closed even after bad input, so the rows before it stay whole.
func (f *file) throughLayers(s *scan.Scan, to io.Writer, write func() error) error {
	closing := func(finish func() error) { s.Stop = cmp.Or(s.Stop, finish()) }
	buffered := scan.Scratch[bufio.Writer](s)
	if buffered.Size() == 0 {
		*buffered = *bufio.NewWriterSize(nil, window.Size)
	}
	buffered.Reset(to)
	defer closing(buffered.Flush)
	s.Out = buffered
	if f.Codec != nil {
		packer, err := f.newPacker(buffered)
		if err != nil {
			return err
		}
		defer closing(packer.Close)
		s.Out = packer
	}
	if f.Encoding != nil {
		encoder := f.Encoding.NewWriter(s.Out)
		defer closing(encoder.Close)
		s.Out = encoder
	}
	return write()
}
