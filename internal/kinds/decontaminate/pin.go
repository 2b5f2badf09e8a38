package decontaminate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A pinner copies the items of a job's benchmarks.
type pinner struct {
	ctx       context.Context
	planner   plan.Planner
	store     storage.Store
	plan      *plan.Plan
	out       *shuffle.Writer
	digest    *xxh3.Hasher
	tokenizer text.Tokenizer
	tokens    []uint64
	record    shuffle.Record
	sizes     sizes
	tally     tally
}

// prepare reads a job's benchmarks into its plan. It refuses those that would not fit in the memory
// of its tasks.
func prepare(ctx context.Context, d *plan.Draft) error {
	p := d.Plan
	model, err := p.Model()
	if err != nil {
		return err
	}
	if slices.Contains(p.Upstream, job.KindTrim) {
		d.Warn("the input has been trimmed, which cuts an item from every page that repeats it, and leaves its answer there unseen: " +
			"decontaminate before trimming, as minwise clean does")
	}
	d.Pinned = shuffle.NewWriter(pinnedSections, d.Space.Share(2))
	n := &pinner{ctx: ctx, planner: d.Planner, store: d.Store, plan: p, out: d.Pinned, digest: xxh3.New(), tokenizer: text.Tokenizer{Model: model}}
	for i, b := range p.Spec.Benchmarks {
		if err := n.pinBenchmark(i, b); err != nil {
			return fmt.Errorf("benchmark %s: %w", b.Name, benchmarkError{err})
		}
	}
	n.out.Add(sizesSection, n.sizes.encode(nil))
	p.Pinned = fmt.Sprintf("%x", n.digest.Sum128().Bytes())
	return n.sizes.checkFit(d.Memory)
}

func (n *pinner) pinBenchmark(number int, b job.Benchmark) error {
	spec, err := job.Spec{
		Inputs: []string{b.Path}, Out: n.plan.Spec.Out, TextFields: b.Fields, IDField: b.IDField, Include: b.Include,
		InputFormat: b.InputFormat, NoHeader: b.NoHeader, Encoding: b.Encoding, MaxRecord: n.plan.Spec.MaxRecord,
	}.Resolve()
	if err != nil {
		return err
	}
	files, doubts, err := n.planner.Objects(n.ctx, new(addresses.Book), spec)
	if err != nil {
		return err
	}
	n.tally = tally{}
	for _, file := range files {
		if err := n.pinFile(number, b, spec, file); err != nil {
			return err
		}
	}
	return n.checkItems(b, doubts)
}

func (n *pinner) pinFile(number int, b job.Benchmark, spec job.Spec, file storage.Object) error {
	answers, err := n.readAnswers(spec, b.AnswerField, file)
	if err != nil {
		return err
	}
	_, err = corpus.NewReader(n.store, spec).Read(n.ctx, corpus.Piece{Object: file}, corpus.Visitor{
		Warn: func(warning string) { n.warn(b, warning) },
		Document: func(row int64, record *corpus.Record) error {
			item := Item{Benchmark: number, ID: record.ID, Text: record.Text, Answer: answers[row]}
			if !record.HasID {
				item.ID = strconv.AppendInt([]byte(file.Name+":"), row, 10)
			}
			n.add(item)
			return n.ctx.Err()
		},
	})
	if bad, ok := errors.AsType[*corpus.RecordError](err); ok {
		// Its own advice is about the corpus, whose bad records may be skipped.
		cause := bad.Cause.Error()
		if bad.Row > 0 {
			cause = fmt.Sprintf("record %d: %s", bad.Row, cause)
		}
		return fmt.Errorf("%s: %s", file.Name, cause)
	}
	return err
}

func (n *pinner) add(item Item) {
	n.tokens, _ = n.tokenizer.Hashes(n.tokens[:0], item.Text)
	n.tally.items++
	if len(n.tokens) >= n.plan.Spec.BenchmarkShingle {
		n.tally.longEnough++
	}
	if len(n.tokens) > longItem {
		n.tally.long++
	}
	n.sizes.items++
	n.sizes.tokens += int64(len(n.tokens))
	n.sizes.idBytes += int64(len(item.ID))
	n.tokens, _ = n.tokenizer.Hashes(n.tokens[:0], item.Answer)
	n.sizes.answerTokens += int64(len(n.tokens))
	if len(n.tokens) > 0 {
		n.tally.answered++
	}
	n.record = item.encode(n.record[:0])
	n.out.Add(itemsSection, n.record)
	_, _ = n.digest.Write(n.record)
}

// indexBytes bounds the memory of an index, but for its vocabulary.
func (s sizes) indexBytes() int64 { return 12*s.tokens + 4*s.answerTokens + 96*s.items + s.idBytes }

// maxTokens is what the index's 32-bit places can number.
const maxTokens = 1<<31 - 1

// checkFit lets the index take three quarters of a process's memory, since searching needs little else.
func (s sizes) checkFit(memory job.Size) error {
	needed := job.Size(s.indexBytes()*4/3>>20+1) << 20
	switch {
	case max(s.tokens, s.answerTokens, s.idBytes) > maxTokens:
		return fmt.Errorf("the benchmarks have %d tokens, and one job takes up to %d: divide them among several jobs", s.tokens+s.answerTokens, maxTokens)
	case memory > 0 && needed > memory:
		return fmt.Errorf("the benchmarks have %d items of %d tokens, whose index needs --memory %s, and tasks have %s: raise it, or divide them among several jobs",
			s.items, s.tokens, needed, memory)
	}
	return nil
}

func readPinned(ctx context.Context, store storage.Store, p *plan.Plan, section int, visit func(shuffle.Fields) error) error {
	in, err := shuffle.Open(ctx, store, p.PinnedName(), p.PinnedFile, section, section+1)
	if err == nil {
		defer in.Close()
		for err == nil && in.Next() {
			err = visit(in.Record())
		}
		err = cmp.Or(err, in.Err())
	}
	if _, damaged := errors.AsType[*shuffle.DamageError](err); damaged {
		return fmt.Errorf("%s: restore it, or run the job again in a new folder", err.Error())
	}
	return err
}

// EachItem visits the items that a plan pinned, in order. An Item lasts until visit returns.
func EachItem(ctx context.Context, store storage.Store, p *plan.Plan, visit func(Item) error) error {
	return readPinned(ctx, store, p, itemsSection, func(f shuffle.Fields) error { return visit(decodeItem(f)) })
}
