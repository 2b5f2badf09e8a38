package plan

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// The planner reads the start of a few objects when the listing gives it cause to doubt
// that the options suit them. No single task could tell, since each sees only its shard.
const (
	probedObjects = 32
	probedRecords = 1000
)

// checkOptions fails, or leaves a warning, if the input would be misread.
func (v *inventory) checkOptions(ctx context.Context) error {
	if v.objects == 0 {
		return nil
	}
	if err := v.checkStrayCorpus(ctx); err != nil {
		return err
	}
	if err := v.checkTextFields(ctx); err != nil {
		return err
	}
	return v.checkSingleDocuments(ctx)
}

// probe visits the first records of an object, and reports whether those were all.
func probe(ctx context.Context, reader *corpus.Reader, object storage.Object, most int64, visit func(*corpus.Record)) (whole bool, err error) {
	whole = true
	_, err = reader.Read(ctx, corpus.Piece{Object: object}, corpus.Visitor{
		Reject: func(int64, error) { whole = false },
		Document: func(row int64, record *corpus.Record) error {
			if row > most {
				whole = false
				return fs.SkipAll
			}
			visit(record)
			return nil
		},
	})
	return whole, err
}

// checkStrayCorpus fails if a corpus file that lacks the text field is all that keeps a
// folder's plain files from being read.
func (v *inventory) checkStrayCorpus(ctx context.Context) error {
	if v.documentsPassed == 0 || v.objects > probedObjects {
		return nil
	}
	reader := corpus.NewReader(v.store, v.spec)
	var first error
	for _, object := range v.first {
		_, err := reader.Read(ctx, corpus.Piece{Object: object}, corpus.Visitor{Document: func(row int64, record *corpus.Record) error {
			if record.HasText || row > probedRecords {
				return fs.SkipAll
			}
			return nil
		}})
		if bad, ok := errors.AsType[*corpus.RecordError](err); ok && (scan.AboutFields(bad.Cause) || bad.Hopeless) {
			first = cmp.Or(first, err)
		} else if v.spec.OnError == job.OnErrorSkip {
			return nil
		}
	}
	if first == nil {
		return nil
	}
	return fmt.Errorf("%w. To read the plain files beside it instead, pass --include '*%s'", first, path.Ext(v.example))
}

// checkTextFields looks for a misspelt one among several text fields, which would leave
// records to be compared by the others alone.
func (v *inventory) checkTextFields(ctx context.Context) error {
	if len(v.spec.TextFields) == 0 {
		return nil
	}
	reader := corpus.NewReader(v.store, v.spec)
	sawAll := v.objects <= probedObjects && !v.spec.Incremental
	for _, object := range v.first {
		whole, err := probe(ctx, reader, object, probedRecords, func(*corpus.Record) {})
		if err != nil || reader.UnseenTextFields() == nil {
			return err
		}
		sawAll = sawAll && whole
	}
	unseen := reader.UnseenTextFields()
	switch {
	case len(unseen) == len(v.spec.TextFields):
		// The tasks will say so, or the input has no fields.
	case sawAll:
		return corpus.NoField("text-field", unseen[0], reader.Fields)
	default:
		v.doubts = append(v.doubts, fmt.Sprintf("none of the first records has the field %q: if that --text-field is misspelt, "+
			"records are compared without it", unseen[0]))
	}
	return nil
}

// checkSingleDocuments warns if the input is a few files that are each read as one
// document, yet look like many.
func (v *inventory) checkSingleDocuments(ctx context.Context) error {
	if v.spec.InputFormat != "" && v.spec.InputFormat != "json" {
		return nil
	}
	// Among many files, only large ones are likely to be lists.
	const fewFiles, largeFile = 8, 1 << 20
	reader := corpus.NewReader(v.store, v.spec)
	for _, object := range v.first {
		isJSON := strings.Contains(strings.ToLower(path.Base(object.Name))+".", ".json.")
		if corpus.NamedAsCorpus(object.Name) && (!isJSON || v.objects > 1) || v.objects > fewFiles && object.Size < largeFile {
			continue
		}
		var lines, gaps int
		var isFile bool
		whole, err := probe(ctx, reader, object, 1, func(record *corpus.Record) {
			if !record.Extracted {
				lines, gaps = countLines(record.Text)
				isFile = string(record.ID) == object.Name
			}
		})
		if err != nil {
			return err
		}
		isList := lines >= 5 && 10*gaps < lines
		switch {
		case !whole || lines < 2:
		case isJSON && object.Size > 1<<10:
			v.doubts = append(v.doubts, object.Name+" is read as one document: if a list in it holds the documents, "+
				"name the field within each element alone with --text-field, or write it as JSON Lines")
			return nil
		case isFile && (v.objects == 1 || isList):
			v.doubts = append(v.doubts, fmt.Sprintf("%s is read as one document: if each of its %d lines is one, pass --input-format lines", object.Name, lines))
			return nil
		}
	}
	return nil
}

// countLines counts the lines that hold text, and the blank ones between them.
func countLines(text []byte) (lines, gaps int) {
	for line := range bytes.Lines(bytes.TrimSpace(text)) {
		if len(bytes.TrimSpace(line)) == 0 {
			gaps++
		} else {
			lines++
		}
	}
	return lines, gaps
}
