package corpus

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/archive"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// A WebDataset is a tar file of samples. A sample is the members that follow each other
// and share their path up to its first dot, such as 017.jpg, 017.json and 017.txt. It is
// one document, and a copy has all of its members or none.

// sampleFormat stands for such members where only a format's abilities matter.
var sampleFormat = &scan.Format{Name: "WebDataset samples"}

func sampleKey(name string) string {
	folder, base := path.Split(name)
	stem, _, _ := strings.Cut(base, ".")
	return folder + stem
}

// memberKind returns a member's extension without its dot.
func memberKind(name string) string {
	ext, _ := codec.Extension(name)
	return strings.TrimPrefix(ext, ".")
}

var (
	sampleTexts = strings.Fields("txt text caption transcript md html htm")
	// sampleCompanions are the kinds that set a sample apart from files with like names.
	sampleCompanions = strings.Fields(`json cls cls2 index id jpg jpeg png webp gif bmp tif tiff ppm pgm pdf wav flac mp3 ogg opus m4a
		mp4 webm mkv avi mov npy npz pt pth pyd pkl pickle mp msgpack cbor ten`)
)

// areSamples reports whether the first members of a tar file are those of a WebDataset.
func areSamples(names []string) bool {
	names = slices.DeleteFunc(slices.Clone(names), NamedAsReadme)
	if slices.ContainsFunc(names, func(name string) bool { return NamedAsCorpus(name) && memberKind(name) != "json" }) {
		return false
	}
	var groups, accompanied, parallel int
	for len(names) > 0 {
		size := 1
		for size < len(names) && sampleKey(names[size]) == sampleKey(names[0]) {
			size++
		}
		groups++
		if isAccompanied(names[:size]) {
			accompanied++
		} else if isParallel(names[:size]) {
			parallel++
		}
		names = names[size:]
	}
	// The last group may have been seen only in part.
	return 2*(accompanied+parallel) >= groups && (accompanied > 0 || parallel > 1)
}

// isAccompanied reports whether members with one key are like 017.txt and 017.json.
func isAccompanied(members []string) bool {
	const mostMembers = 12
	mixed := slices.ContainsFunc(members, func(name string) bool { return memberKind(name) != memberKind(members[0]) })
	return mixed && len(members) <= mostMembers &&
		slices.ContainsFunc(members, func(name string) bool { return slices.Contains(sampleCompanions, memberKind(name)) })
}

// isParallel reports whether members with one key are like 017.en.txt and 017.de.txt, or
// 017.txt and 017.label, and not like 2026.01.txt and 2026.02.txt.
func isParallel(members []string) bool {
	const mostMembers = 4
	numbered := func(name string) bool { return strings.ContainsAny(name[len(sampleKey(name)):], "0123456789") }
	isText := func(name string) bool { return memberKind(name) == "txt" }
	return len(members) > 1 && len(members) <= mostMembers && slices.ContainsFunc(members, isText) && !slices.ContainsFunc(members, numbered)
}

// A sample gathers a document from its members.
type sample struct {
	key    string
	wanted bool
	// record is from the JSON member, if there is one. Its text outranks the others'.
	record Record
	texts  []byte
	// hasTexts says that there was a member of text.
	hasTexts bool
	fault    error
}

func (a *archiveReader) readSamples() error {
	var current *sample
	// The question whether a row is wanted comes at the start of its sample.
	want := a.Visitor.Want
	a.Visitor.Want = nil
	defer func() { a.Visitor.Want = want }()
	for {
		m, ok, err := a.next()
		if err != nil {
			return err
		}
		key := sampleKey(m.Path())
		if current != nil && (!ok || key != current.key) {
			if err := a.endSample(current); err != nil {
				return err
			}
			current = nil
		}
		if !ok {
			a.Visitor.Want = want
			return nil
		}
		if current == nil && a.holdsRecords(m) {
			a.Visitor.Want = want
			if err := a.readMember(m); err != nil {
				return err
			}
			a.Visitor.Want = nil
			continue
		}
		a.doubtSamples(m)
		if current == nil {
			current = &sample{key: key, wanted: want == nil || want(a.Row+1), record: Record{Keys: make([]Key, a.Keys)}}
		}
		if err := a.addToSample(current, m); err != nil {
			return err
		}
	}
}

// holdsRecords reports whether a member between samples is a corpus file of its own.
func (a *archiveReader) holdsRecords(m archive.Member) bool {
	isCorpusFile := NamedAsCorpus(m.Name) && memberKind(m.Name) != "json" || strings.HasPrefix(path.Base(m.Name), "part-") && NamedVaguely(m.Name)
	return isCorpusFile && m.Regular && a.Extractor > 1
}

// madeKey matches the keys that programs give to samples: numbers, hashes and UUIDs.
var madeKey = regexp.MustCompile(`^[0-9_-]+$|\d{5}|^[0-9a-f-]{16,}$`)

// doubtSamples warns once if a member is more like a person's file than a part of a sample.
func (a *archiveReader) doubtSamples(m archive.Member) {
	if !a.doubted && (memberKind(m.Name) == "pdf" || !madeKey.MatchString(path.Base(sampleKey(m.Path())))) {
		a.doubted = true
		a.Warn("it is read as a WebDataset, so the members that share a name with %s stay or go together, by their text alone: "+
			"to read each text by itself and keep the other members, pass --include '*.txt'", scan.Quote(m.Name))
	}
}

func (a *archiveReader) addToSample(to *sample, m archive.Member) error {
	a.Progress()
	kind := memberKind(m.Name)
	switch {
	case !to.wanted:
		return nil
	case a.Out != nil && (a.Spec.Annotate || len(a.Verdict.Cuts) > 0):
		return a.FailCopy(errNoEdits(sampleFormat))
	case a.Out != nil && m.Link != "":
		return a.copyLink(m)
	case a.Out != nil:
		return a.members.Copy()
	case kind != "json" && !slices.Contains(sampleTexts, kind):
		return nil
	}
	member, err := a.openMember(m)
	if err != nil {
		return err
	}
	member.Row = 0
	member.Visitor = Visitor{
		Reject: func(_ int64, cause error) {
			to.fault = cmp.Or(to.fault, fmt.Errorf("its member %s: %w", scan.Quote(m.Name), cause))
		},
		Document: func(row int64, r *Record) error {
			to.add(r, kind == "json")
			if row > 1 || len(to.texts) > a.MaxRecord {
				to.fault = fmt.Errorf("its member %s holds more than a sample can: unpack the archive", scan.Quote(m.Name))
				return fs.SkipAll
			}
			return nil
		},
	}
	err = member.Finish(read(member))
	if a.Names == nil {
		a.Names = member.Names
	}
	a.Seen |= member.Seen
	return err
}

func (s *sample) add(r *Record, isJSON bool) {
	if !isJSON {
		if len(s.texts) > 0 && len(r.Text) > 0 {
			s.texts = append(s.texts, '\n')
		}
		s.texts, s.hasTexts = append(s.texts, r.Text...), true
		s.record.Incomparable = s.record.Incomparable || r.Incomparable
		return
	}
	if r.HasText && !s.record.HasText {
		s.record.Text, s.record.Turns, s.record.HasText = slices.Clone(r.Text), slices.Clone(r.Turns), true
	}
	if r.HasID && !s.record.HasID {
		s.record.ID, s.record.HasID = slices.Clone(r.ID), true
	}
	if r.HasSite && !s.record.HasSite {
		s.record.URL, s.record.Site, s.record.HasSite = slices.Clone(r.URL), slices.Clone(r.Site), true
	}
	if r.HasTitle && !s.record.HasTitle {
		s.record.Title, s.record.HasTitle = slices.Clone(r.Title), true
	}
	for rule, key := range r.Keys {
		if !s.record.Keys[rule].Known {
			s.record.Keys[rule] = key
		}
	}
}

// wholeText joins the JSON member's text with that of the text members, since either may be what
// makes the sample distinct.
func (s *sample) wholeText() []byte {
	field, members := bytes.TrimSpace(s.record.Text), bytes.TrimSpace(s.texts)
	switch {
	case len(field) == 0:
		return s.texts
	case len(members) == 0 || bytes.Equal(field, members):
		return s.record.Text
	}
	return slices.Concat(s.record.Text, []byte("\n"), s.texts)
}

func (a *archiveReader) endSample(s *sample) error {
	if !s.wanted || a.Out != nil {
		a.Row++
		return nil
	}
	return a.Next(nil, func(r *Record) error {
		*r = s.record
		// A field that the user named is not made up for by other text.
		if field := a.Spec.TextField; s.hasTexts && (field == "text" || field == "txt") {
			r.Text, r.Turns, r.HasText = s.wholeText(), nil, true
		}
		if !r.HasID || a.Spec.IDField == "id" {
			r.ID, r.HasID = []byte(a.Piece.Name+"/"+s.key), true
		}
		return s.fault
	})
}
