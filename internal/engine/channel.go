package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
)

// A Port is a Channel of any type of record.
type Port interface{ name() string }

// A Channel carries records of one type from the tasks of one stage to later ones. Sorted
// records come in the byte order of their encoding.
type Channel[T any] struct {
	label  string
	encode func(T, shuffle.Record) shuffle.Record
	decode func(shuffle.Fields) T
	// decodeInto is nil unless the channel was declared with it.
	decodeInto func(*T, shuffle.Fields)
}

// NewChannel declares a channel. A decoded record may share the memory of its fields.
func NewChannel[T any](name string, encode func(T, shuffle.Record) shuffle.Record, decode func(shuffle.Fields) T) *Channel[T] {
	return &Channel[T]{label: name, encode: encode, decode: decode}
}

// NewChannelInPlace is NewChannel for many large records. A Stream decodes each where it stays,
// since copying it would cost as much again.
func NewChannelInPlace[T any](name string, encode func(T, shuffle.Record) shuffle.Record, decode func(*T, shuffle.Fields)) *Channel[T] {
	decodeNew := func(f shuffle.Fields) (record T) {
		decode(&record, f)
		return record
	}
	return &Channel[T]{label: name, encode: encode, decode: decodeNew, decodeInto: decode}
}

// Bytes declares a channel of records that need no encoding.
func Bytes(name string) *Channel[[]byte] {
	return NewChannel(name,
		func(b []byte, r shuffle.Record) shuffle.Record { return append(r, b...) },
		func(f shuffle.Fields) []byte { return f })
}

func (c *Channel[T]) name() string { return c.label }

// An Output says how a stage writes a channel.
type Output struct {
	port     Port
	sections int
	// shuffled says that each section is for one task, which reads it from every writer.
	shuffled bool
	large    bool
}

// To writes the channel in a section for each of some tasks, which Receive it or read it Sorted.
func (c *Channel[T]) To(readers int) Output {
	return Output{port: c, sections: readers, shuffled: true}
}

// Stored writes the channel in sections that any later task may read.
func (c *Channel[T]) Stored(sections int) Output { return Output{port: c, sections: sections} }

// Large has the stage's files deleted as soon as nothing will read them again.
func (o Output) Large() Output {
	o.large = true
	return o
}

// A Sender adds records to one of a task's outputs.
type Sender[T any] struct {
	out    *shuffle.Writer
	first  int
	encode func(T, shuffle.Record) shuffle.Record
	buffer *shuffle.Record
	// wasLong says that the last record could not be built in place, so the next probably cannot either.
	wasLong bool
}

// Sender returns the writing end of a channel that the task's stage declares.
func (c *Channel[T]) Sender(t *Attempt) *Sender[T] {
	r := t.job.table.routes[c]
	if r == nil || r.stage != t.stage {
		panic(fmt.Sprintf("stage %s does not declare that it writes %s", t.stage.Name, c.label))
	}
	return &Sender[T]{out: t.out, first: r.first, encode: c.encode, buffer: t.record}
}

// Send appends a record to a section.
func (s *Sender[T]) Send(section int, record T) {
	section += s.first
	if room := s.out.Room(section); room != nil && !s.wasLong {
		if size := len(s.encode(record, room)); size <= shuffle.MaxInPlace {
			s.out.AddBuilt(section, size)
			return
		}
	}
	*s.buffer = s.encode(record, (*s.buffer)[:0])
	s.wasLong = len(*s.buffer) > shuffle.MaxInPlace
	s.out.Add(section, *s.buffer)
}

// SendWith is Send for a record whose last field is the rest of its bytes. The record leaves that
// field empty, and the bytes are copied only once.
func (s *Sender[T]) SendWith(section int, record T, rest []byte) {
	*s.buffer = s.encode(record, (*s.buffer)[:0])
	s.out.AddJoined(s.first+section, *s.buffer, rest)
}

// SendEncoded is Send for a record that its caller has encoded, because most of it is like the last.
func (s *Sender[T]) SendEncoded(section int, record shuffle.Record) {
	s.out.Add(s.first+section, record)
}

// route returns where a channel that the task reads is, or nil if no stage writes it.
func (t *Attempt) route(port Port) *route {
	if !slices.Contains(t.stage.Reads, port) && !slices.Contains(t.stage.ReadsOwn, port) {
		panic(fmt.Sprintf("stage %s does not declare that it reads %s", t.stage.Name, port.name()))
	}
	return t.job.table.routes[port]
}

// A source is some sections of one task's file.
type source struct {
	stage    *stage
	index    int
	commit   *Commit
	from, to int
}

// An input reads a source, and blames its writer for damage.
type input struct {
	*shuffle.Reader
	source
}

func (in input) Err() error { return in.blame(in.Reader.Err()) }

func (t *Attempt) open(ctx context.Context, s source) (input, error) {
	if s.commit.File.Size == 0 {
		return input{new(shuffle.Reader), s}, nil
	}
	name := t.job.fileName(s.stage, s.index, s.commit.Attempt)
	var from shuffle.Opener = t.job.store
	if s.commit.Inline != nil {
		from = shuffle.InMemory(s.commit.Inline)
	} else if data := t.grant.pool.cache.get(name); data != nil {
		from = shuffle.InMemory(data)
	}
	reader, err := shuffle.Open(ctx, from, name, s.commit.File, s.from, s.to)
	return input{reader, s}, s.blame(err)
}

// sources lists one section in the files of the writers in [from, to).
func (t *Attempt) sources(r *route, from, to, section int) ([]source, error) {
	commits, err := t.job.stageCommits(t.Ctx, r.stage)
	if err != nil {
		return nil, err
	}
	var sources []source
	for index := from; index < to; index++ {
		if commits[index].File.Size > 0 {
			sources = append(sources, source{r.stage, index, commits[index], r.first + section, r.first + section + 1})
		}
	}
	return sources, nil
}

// allSources lists where the records for one reader of a channel are, in order of writer.
func (t *Attempt) allSources(port Port, section int) ([]source, error) {
	r := t.route(port)
	switch {
	case r == nil:
		return nil, nil
	case r.relay != nil:
		return r.relay.sources(t, section)
	}
	return t.sources(r, 0, r.stage.Tasks, section)
}

func (t *Attempt) each(sources []source, visit func(shuffle.Fields)) error {
	return objects.Ahead(t.Ctx, t.job.home.Work, len(sources),
		func(ctx context.Context, i int) (input, error) { return t.open(ctx, sources[i]) },
		func(_ int, in input) error {
			for in.Next() {
				visit(in.Record())
			}
			return in.Err()
		})
}

// Receive visits what every task sent to one section, in order of writer. A record lasts until
// visit returns.
func (c *Channel[T]) Receive(t *Attempt, section int, visit func(T)) error {
	return c.ReceiveEncoded(t, section, func(f shuffle.Fields) { visit(c.decode(f)) })
}

// ReceiveEncoded is Receive for a reader that drops most records without decoding them.
func (c *Channel[T]) ReceiveEncoded(t *Attempt, section int, visit func(shuffle.Fields)) error {
	sources, err := t.allSources(c, section)
	if err != nil {
		return err
	}
	return t.each(sources, visit)
}

// ReceiveFrom is Receive for the writers in [from, to).
func (c *Channel[T]) ReceiveFrom(t *Attempt, from, to, section int, visit func(T)) error {
	sources, err := t.sources(t.route(c), from, to, section)
	if err != nil {
		return err
	}
	return t.each(sources, func(f shuffle.Fields) { visit(c.decode(f)) })
}

// A Reader yields what one task sent to some sections, in the order sent.
type Reader[T any] struct {
	input
	decode func(shuffle.Fields) T
}

// Open reads one section of one writer. Call Close on the Reader.
func (c *Channel[T]) Open(t *Attempt, writer, section int) (*Reader[T], error) {
	return c.OpenRange(t, writer, section, section+1)
}

// OpenRange reads the sections in [from, to) of one writer as one.
func (c *Channel[T]) OpenRange(t *Attempt, writer, from, to int) (*Reader[T], error) {
	r := t.route(c)
	commits, err := t.job.stageCommits(t.Ctx, r.stage)
	if err != nil {
		return nil, err
	}
	in, err := t.open(t.Ctx, source{r.stage, writer, commits[writer], r.first + from, r.first + to})
	if err != nil {
		return nil, err
	}
	return &Reader[T]{in, c.decode}, nil
}

// Value decodes the current record, which lasts until the next call of Next.
func (r *Reader[T]) Value() T { return r.decode(r.Record()) }
