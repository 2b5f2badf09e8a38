package decontaminate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/report"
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
	rule      rule
	digest    *xxh3.Hasher
	tokenizer text.Tokenizer
	tokens    []uint64
	record    shuffle.Record
	sizes     sizes
	// These are about the current benchmark.
	tally   tally
	reading reading
	// waiting holds the empty items at the start of the current file.
	waiting []Item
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
	warnOfNewBenchmarks(d)
	warnOfDroppedBenchmarks(d)
	warnOfStrayBenchmarks(d)
	stored := settings{Rule: latestRule}
	// A plan has settings already if it stands for the job of an earlier release.
	if p.Settings[job.KindDecontaminate] != nil {
		stored, err = loadSettings(p)
		if err != nil {
			return err
		}
	}
	d.Pinned = shuffle.NewWriter(pinnedSections, d.Space.Share(2))
	n := &pinner{
		ctx: ctx, planner: d.Planner, store: d.Store, plan: p, out: d.Pinned, rule: newRule(&p.Spec, stored.Rule),
		digest: xxh3.New(), tokenizer: text.Tokenizer{Model: model},
	}
	for i, b := range p.Spec.Benchmarks {
		if err := n.pinBenchmark(i, b); err != nil {
			return benchmarkError{b.Name, err}
		}
		stored.Readings = append(stored.Readings, n.reading)
	}
	n.out.Add(sizesSection, n.sizes.encode(nil))
	p.Pinned = fmt.Sprintf("%x", n.digest.Sum128().Bytes())
	if err := p.SetSettings(job.KindDecontaminate, stored); err != nil {
		return err
	}
	return n.sizes.checkFit(d.Memory)
}

// findBenchmarks returns an error if a benchmark has no files.
func findBenchmarks(ctx context.Context, planner plan.Planner, of job.Spec) error {
	of.Out = "." // nothing is written
	for _, b := range of.Benchmarks {
		if _, err := listBenchmark(ctx, planner, of, b); err != nil {
			return benchmarkError{b.Name, err}
		}
	}
	return nil
}

// A listing has the files of a benchmark, and the options for reading them as if they were a corpus.
type listing struct {
	spec    job.Spec
	objects []storage.Object
	doubts  []string
}

func listBenchmark(ctx context.Context, planner plan.Planner, of job.Spec, b job.Benchmark) (l listing, err error) {
	l.spec, err = job.Spec{
		Inputs: []string{b.Path}, Out: of.Out, TextFields: b.Fields, IDField: b.IDField, Include: b.Include,
		InputFormat: b.InputFormat, NoHeader: b.NoHeader, Encoding: b.Encoding, MaxRecord: of.MaxRecord,
	}.Resolve()
	if err != nil {
		return l, err
	}
	l.objects, l.doubts, err = planner.Objects(ctx, new(addresses.Book), l.spec)
	if err == nil && len(l.objects) == 0 {
		return l, noItems(b)
	}
	return l, err
}

func (n *pinner) pinBenchmark(number int, b job.Benchmark) error {
	listed, err := listBenchmark(n.ctx, n.planner, n.plan.Spec, b)
	if err != nil {
		return err
	}
	n.tally, n.reading = tally{}, reading{}
	var files []*file
	var skipped skippedFiles
	for _, object := range listed.objects {
		f := &file{
			Object: object, layout: layout{fields: b.Fields}, ctx: n.ctx, store: n.store, spec: listed.spec, answerField: b.AnswerField, joinsLists: n.rule.countsTokens,
		}
		if len(b.Fields) > 0 {
			files = append(files, f)
		} else if err := f.chooseLayout(); err == nil {
			files = append(files, f)
		} else if !skipped.add(err) {
			return err
		}
	}
	surveyed := n.survey(files)
	for _, f := range files {
		if err := n.pinFile(number, b, f, surveyed); err != nil && !skipped.add(err) {
			return err
		}
	}
	if len(skipped) > 0 && n.tally.items == 0 {
		return skipped[0]
	} else if len(skipped) > 0 {
		n.warn(b, fmt.Sprintf("files without items were skipped (%d), such as %s", len(skipped), skipped[0].file))
	}
	return n.checkItems(b, listed.doubts)
}

// skippedFiles are those of a benchmark that only describe it.
type skippedFiles []*layoutError

// add reports whether err is about such a file.
func (s *skippedFiles) add(err error) bool {
	e, ok := errors.AsType[*layoutError](err)
	if ok && e.isLone {
		*s = append(*s, e)
	}
	return ok && e.isLone
}

func (n *pinner) pinFile(number int, b job.Benchmark, f *file, surveyed *survey) error {
	hasItems := false
	err := f.each(func(warning string) { n.warn(b, warning) }, func(e entry) {
		needsChoices := surveyed.nextNeedsChoices()
		// A file without the field is an error only at its end, and may then be skipped.
		if !hasItems && len(e.text)+len(e.choices) == 0 && !f.joinsLists {
			n.waiting = append(n.waiting, Item{Benchmark: number, ID: surveyed.nameOf(f, e)})
			return
		}
		hasItems = true
		n.addWaiting()
		item := Item{Benchmark: number, ID: surveyed.nameOf(f, e), Text: e.text, Answer: e.answer}
		if needsChoices && len(e.choices) > 0 {
			item.Text = slices.Concat(e.text, []byte("\n"), e.choices)
			item.Lettered = withLetters(e.text, e.choices)
		}
		if isChoiceLetter(e.answer) && !n.rule.countsTokens {
			item.Answer = nil
		}
		if len(b.Fields) == 0 {
			n.reading.add(f.layout, item.Text)
		}
		n.add(item)
	})
	if err != nil {
		n.waiting = nil
		return f.explain(err, hasItems)
	}
	n.addWaiting()
	return nil
}

func (n *pinner) addWaiting() {
	for _, item := range n.waiting {
		n.add(item)
	}
	n.waiting = nil
}

func (r *reading) add(l layout, text []byte) {
	appendNew := func(to, names []string) []string {
		for _, name := range names {
			if !slices.Contains(to, name) {
				to = append(to, name)
			}
		}
		return to
	}
	r.Fields, r.Choices = appendNew(r.Fields, l.fields), appendNew(r.Choices, l.choices)
	if r.FirstItem == "" {
		r.FirstItem = report.Excerpt(string(text))
	}
}

func (n *pinner) weigh(content []byte) (sum weight) {
	for _, span := range n.tokenizer.Spans(nil, content) {
		sum += weight(n.rule.kindOf(content[span.Start:span.End]).weight)
	}
	return sum
}

func (n *pinner) add(item Item) {
	n.tally.items++
	n.tokens, _ = n.tokenizer.Hashes(n.tokens[:0], item.Answer)
	answerTokens := int64(len(n.tokens))
	n.tally.answered += min(answerTokens, 1)
	for _, spelling := range item.spellings() {
		n.tokens, _ = n.tokenizer.Hashes(n.tokens[:0], spelling)
		n.tally.hasLongEnough = n.tally.hasLongEnough || n.rule.isLongEnough(len(n.tokens), n.weigh(spelling))
		n.sizes.items++
		n.sizes.tokens += int64(len(n.tokens))
		n.sizes.answerTokens += answerTokens
		n.sizes.idBytes += int64(len(item.ID))
	}
	if len(n.tokens) > longItem {
		n.tally.long++
	}
	n.record = item.encode(n.record[:0])
	n.out.Add(itemsSection, n.record)
	_, _ = n.digest.Write(n.record)
}

// indexBytes bounds the memory of an index, apart from its vocabulary.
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
