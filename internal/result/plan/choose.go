package plan

import (
	"cmp"
	"context"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/storage"
)

// A holding counts the files of one input by their class.
type holding struct {
	corpus, archives, unreadCorpus int
	// documents leaves out a README and its like.
	documents int
	// unread is a file in a format that is not read.
	unread string
}

func (h *holding) add(l listed) {
	switch l.class {
	case corpusFile:
		h.corpus++
	case archiveFile:
		h.archives++
	case plainFile:
		if !corpus.NamedAsReadme(l.Name) {
			h.documents++
		}
	case unreadFile:
		if corpus.NamedAsUnread(l.Name).HoldsRecords() {
			h.unreadCorpus++
			h.unread = l.Name
		}
		h.unread = cmp.Or(h.unread, l.Name)
	default:
	}
}

// readsPlain reports whether the input's documents are its plain files. A few archives
// among many of those are attachments.
func (h holding) readsPlain() bool {
	return h.corpus == 0 && (h.archives == 0 || h.documents > h.archives)
}

// refusal returns the error for an input whose documents are in a format that is not read.
func (h holding) refusal() error {
	if h.unread == "" || h.corpus+h.archives > 0 || h.documents > 0 && h.documents >= h.unreadCorpus {
		return nil
	}
	return &corpus.RecordError{Source: h.unread, Cause: corpus.NamedAsUnread(h.unread).Refusal()}
}

// reasonToPass returns why a listed file holds no documents of the job, or "".
func (v *inventory) reasonToPass(ctx context.Context, l listed) (string, error) {
	if v.inputs[l.input].file != nil {
		return "", nil
	}
	if reason, err := v.datasets.ReasonToPass(ctx, l.Name); reason != "" || err != nil {
		return reason, err
	}
	holds := v.holds[l.input]
	switch {
	case l.class == unreadFile:
		u := corpus.NamedAsUnread(l.Name)
		reason := u.Name + " files"
		if v.passedOver[reason] == 0 && (u.HoldsRecords() || holds.readsPlain()) {
			v.doubts = append(v.doubts, fmt.Sprintf("%s was passed over, like any other such file: %v", l.Name, u.Refusal()))
		}
		return reason, nil
	case l.class == archiveFile && holds.readsPlain():
		if v.passedOver[passedArchives] == 0 {
			v.doubts = append(v.doubts, fmt.Sprintf("%s was passed over, like any other archive among plain files: to read it, name it", l.Name))
		}
		return passedArchives, nil
	case l.class == plainFile && !holds.readsPlain():
		if !corpus.NamedAsReadme(l.Name) {
			v.documentsPassed++
			v.example = l.Name
		}
		v.example = cmp.Or(v.example, l.Name)
		return passedPlain, nil
	}
	return "", nil
}

// A chooser takes the listed files in order.
type chooser struct {
	*inventory
	digest *xxh3.Hasher
	// seen holds the names of the files taken so far, if one may be listed twice or a
	// dataset may miss one.
	seen    map[xxh3.Uint128]bool
	names   keptNames
	collide bool
}

// choose keeps the objects that the job reads, now that all are known.
func (v *inventory) choose(ctx context.Context) error {
	c := &chooser{inventory: v, digest: xxh3.New(), names: keptNames{}}
	if len(v.inputs) > 1 || v.datasets.Any() {
		c.seen = map[xxh3.Uint128]bool{}
	}
	for v.listed.Next() {
		if err := c.consider(ctx, parseListed(v.listed.Record())); err != nil {
			return err
		}
	}
	if c.collide {
		v.keptRoot = new(v.commonFolder())
	}
	v.digest = fmt.Sprintf("%x", c.digest.Sum128().Bytes())
	return cmp.Or(v.listed.Err(), c.checkDatasets(), v.chosen.Sort())
}

func (c *chooser) hasSeen(name string) bool { return c.seen[xxh3.HashString128(name)] }

func (c *chooser) consider(ctx context.Context, l listed) error {
	if l.class == companionFile {
		accompanies, err := c.datasets.Accompanies(ctx, l.Name)
		if accompanies && !c.hasSeen(l.Name) {
			c.seen[xxh3.HashString128(l.Name)] = true
			c.hasCompanions = true
			c.keep(l)
		}
		return err
	}
	if c.hasSeen(l.Name) {
		c.passedOver[passedTwice]++
		c.inputs[l.input].hasFiles = true
		return nil
	}
	reason, err := c.reasonToPass(ctx, l)
	if err != nil {
		return err
	}
	if reason == "" && c.seen != nil {
		c.seen[xxh3.HashString128(l.Name)] = true
	}
	if reason == "" && !c.isReady(l) {
		reason = passedWaiting
	}
	if reason != "" {
		c.passedOver[reason]++
	} else if !c.takenBefore(l.Object) {
		c.take(l)
		return c.findTables(ctx, l)
	}
	return nil
}

// takenBefore reports whether an earlier run of the series read an object. Format versions 1 and 2
// knew a web file by its whole address.
func (c *chooser) takenBefore(o storage.Object) bool {
	return c.taken != nil && (c.taken.has(o.Name, o.Version) || c.taken.has(c.book.Address(o.Name), o.Version))
}

// take makes a file part of the job's input.
func (c *chooser) take(l listed) {
	if c.taken.hasName(l.Name) {
		c.replaced = append(c.replaced, l.Name)
	}
	if len(c.first) < probedObjects {
		c.first = append(c.first, l.Object)
	}
	_, _ = c.digest.Write(shuffle.Record{}.Text(l.Name).Text(l.Version))
	c.inputs[l.input].hasFiles = true
	c.objects++
	c.bytes += l.Size
	c.weight += corpus.Weight(l.Object)
	c.keep(l)
}

// keep gives a file a place in the shards, and in kept/.
func (c *chooser) keep(l listed) {
	if c.copies() && len(c.inputs) > 1 && !c.collide {
		c.collide = !c.names.claim(c.keptName(l))
	}
	c.chosen.Add(c.listed.Record())
}

// checkDatasets fails if a dataset that was named whole lacks a file that it lists.
func (c *chooser) checkDatasets() error {
	for _, in := range c.inputs {
		if in.file != nil || in.pattern != "" || len(c.spec.Include) > 0 || c.spec.Incremental {
			continue
		}
		if name := c.datasets.Missing(in.folder, c.hasSeen); name != "" {
			return fmt.Errorf("%s is missing, though its dataset lists it: fetch the whole dataset, or name its files with a glob", name)
		}
	}
	return nil
}
