package engine

import (
	"errors"
	"io/fs"
	"runtime"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A Part is a file of the result. Every attempt writes the same rows to the same name, so it
// does not matter whose file stays.
type Part struct {
	name      string
	file      *countingWriter
	published bool
}

type countingWriter struct {
	storage.Writer
	size int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.size += int64(n)
	return n, err
}

func (p *Part) Write(data []byte) (int, error) { return p.file.Write(data) }

// NewPart starts a file that becomes visible if the task succeeds, and is listed in its commit.
func (t *Attempt) NewPart(name string) (*Part, error) {
	file, err := t.Store.Create(t.Ctx, name, storage.Durable)
	if err != nil {
		return nil, err
	}
	p := &Part{name: name, file: &countingWriter{Writer: file}}
	t.parts = append(t.parts, p)
	return p, nil
}

// StartPublishing starts to make the parts so far visible. Nothing more may be written to them.
func (t *Attempt) StartPublishing() error {
	var fresh []*Part
	for _, p := range t.parts {
		if p.published {
			continue
		}
		p.published = true
		t.commit.Parts[t.relative(p.name)] = p.file.size
		fresh = append(fresh, p)
	}
	if len(fresh) == 0 {
		return nil
	}
	t.publishing.Go(func() error {
		if err := t.job.checkOwner(t.Ctx); err != nil {
			return err
		}
		return inParallel(true, len(fresh), func(i int) error { return fresh[i].file.Commit() })
	})
	runtime.Gosched() // or with every thread busy, it would not start until the task waits for it
	return nil
}

func (t *Attempt) relative(name string) string {
	relative, _ := location.Relative(t.job.home.Out, name)
	return relative
}

// WriteCopy writes a file of the result at once, if fill reports that there is one. It is for
// files that are too many to list in a commit, so the task's work file lists them.
func (t *Attempt) WriteCopy(name string, fill func(storage.Writer) (bool, error)) (wrote bool, err error) {
	file, err := t.Store.Create(t.Ctx, name, storage.Durable)
	if err != nil {
		return false, err
	}
	defer file.Abort()
	counted := &countingWriter{Writer: file}
	wrote, err = fill(counted)
	if err != nil || !wrote {
		return false, err
	}
	if err := t.job.checkOwner(t.Ctx); err != nil {
		return false, err
	}
	t.commit.Copies++
	t.out.Add(copiesSection, shuffle.Record{}.Int(counted.size).Text(t.relative(name)))
	return true, file.Commit()
}

// A resultFile is a part or a copy, as its task committed it.
type resultFile struct {
	writer   source
	relative string
	size     int64
}

// CheckResult makes sure that every part and copy of the earlier stages is there with its size.
// The tasks of those that are not run again, and then this one does.
func (t *Attempt) CheckResult() error {
	var batch []resultFile
	var lost *damageError
	var failure error
	flush := func() {
		problems := make([]error, len(batch))
		err := inParallel(location.IsS3(t.job.home.Out), len(batch), func(i int) (err error) {
			problems[i], err = t.checkFile(batch[i])
			return err
		})
		for i, problem := range problems {
			if problem != nil {
				lost = lost.add(batch[i].writer, problem)
			}
		}
		failure = errors.Join(failure, err)
		batch = batch[:0]
	}
	err := t.eachResultFile(func(file resultFile) {
		batch = append(batch, file)
		if len(batch) == 1024 {
			flush()
		}
	})
	flush()
	err = errors.Join(err, failure)
	if err != nil || lost == nil {
		return err
	}
	return lost
}

func (t *Attempt) eachResultFile(visit func(resultFile)) error {
	for _, s := range t.job.table.stages[:t.stage.number] {
		commits, err := t.job.stageCommits(t.Ctx, s)
		if err != nil {
			return err
		}
		for index, c := range commits {
			writer := source{s, index, c, copiesSection, copiesSection + 1}
			for relative, size := range c.Parts {
				visit(resultFile{writer, relative, size})
			}
			if c.Copies == 0 {
				continue
			}
			err := t.each([]source{writer}, func(f shuffle.Fields) {
				size := f.Int()
				visit(resultFile{writer, string(f.Bytes()), size})
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *Attempt) checkFile(file resultFile) (problem, err error) {
	name := location.Join(t.job.home.Out, file.relative)
	object, err := t.Store.Stat(t.Ctx, name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return &shuffle.DamageError{Name: name, Cause: "it is missing"}, nil
	case err == nil && object.Size != file.size:
		return &shuffle.DamageError{Name: name, Cause: "it has another size"}, nil
	}
	return nil, err
}

// Blame attributes damage in a part to the task that wrote it, so that it is repaired. It
// returns other errors as they are.
func (t *Attempt) Blame(err error, stage string, index int) error {
	commits, commitErr := t.Commits(stage)
	if commitErr != nil {
		return commitErr
	}
	return source{stage: t.job.table.byName[stage], index: index, commit: commits[index]}.blame(err)
}
