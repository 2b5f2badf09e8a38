package corpus

import (
	"archive/zip"
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/minwise/minwise/internal/corpus/archive"
	"github.com/minwise/minwise/internal/corpus/dataset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/warc"
)

// The formats of archives have no Read, because their members are read like any file.
var (
	tarFormat = &scan.Format{Name: "tar", Binary: true}
	zipFormat = &scan.Format{Name: "zip", Binary: true, Seeks: true}
)

func isArchive(format *scan.Format) bool { return format == tarFormat || format == zipFormat }

func (f *file) openArchive(s *scan.Scan, to io.Writer) (archive.Archive, error) {
	if f.format == zipFormat {
		return archive.OpenZip(s.Source, s.Piece.Size, s.Guard, to)
	}
	return archive.OpenTar(f.In, s.Guard, to), nil
}

// A layout says which members of an archive hold its documents.
type layout struct {
	// include holds the patterns of --include that are meant for members.
	include []string
	// hasCorpus says that there are corpus files, so plain files are no documents.
	hasCorpus bool
	// samples says that the archive is a WebDataset.
	samples bool
	// crawl says that it is a WACZ, whose other members only describe its WARC files.
	crawl bool
	// uneditable is a format of its documents that cannot take cuts or --annotate, or nil.
	uneditable *scan.Format
}

// surveyedMembers bounds the look ahead in a tar file, which has no directory.
const surveyedMembers = 256

// survey tells an archive's layout from the names of its members.
func survey(s *scan.Scan, format *scan.Format) layout {
	var l layout
	for _, pattern := range s.Spec.Include {
		if !doublestar.MatchUnvalidated("**/"+strings.TrimPrefix(pattern, "./"), s.Piece.Name) {
			l.include = append(l.include, pattern)
		}
	}
	var names []string
	eachMember(s, format, func(_ archive.Archive, m archive.Member) bool {
		if (m.Regular || m.Link != "" && s.Extractor > 1) && l.reasonToPass(m.Path()) == "" {
			names = append(names, m.Path())
		}
		return format == zipFormat || len(names) < surveyedMembers && !settlesLayout(names)
	})
	isCrawlFile := func(name string) bool { return path.Dir(name) == "archive" && formatByName(name) == warc.Format }
	l.crawl = slices.Contains(names, "datapackage.json") && slices.ContainsFunc(names, isCrawlFile)
	l.samples = format == tarFormat && l.include == nil && areSamples(names)
	l.hasCorpus = s.Spec.InputFormat != "lines" && slices.ContainsFunc(names, func(name string) bool {
		return NamedAsCorpus(name) || NamedAsUnread(name).HoldsRecords() || strings.HasPrefix(path.Base(name), "part-")
	})
	for _, name := range names {
		if named := formatByName(name); named != nil && named.CheckEdits == nil && l.reasonToPass(name) == "" {
			l.uneditable = named
		}
	}
	return l
}

// eachMember makes a pass of its own over an archive, for as long as visit returns true. It
// ends silently at a fault, of which the reading itself will tell.
func eachMember(s *scan.Scan, format *scan.Format, visit func(archive.Archive, archive.Member) bool) {
	type aheadBuffers struct{ scan.Buffers }
	ahead := &scan.Scan{Options: s.Options, Buffers: &scan.Scratch[aheadBuffers](s).Buffers, Piece: s.Piece, Source: s.Source.Fork()}
	defer s.Source.Join(ahead.Source)
	f := &file{format: format}
	defer f.close()
	if format == tarFormat && f.unpack(ahead) != nil {
		return
	}
	members, err := f.openArchive(ahead, nil)
	for more := err == nil; more; {
		ahead.Progress()
		m, err := members.Next()
		more = err == nil && visit(members, m)
	}
}

// settlesLayout reports whether the last of these names leaves no need to look further.
func settlesLayout(names []string) bool {
	const enoughForSamples = 16
	if len(names) == 0 {
		return false
	}
	last := names[len(names)-1]
	return NamedAsCorpus(last) && memberKind(last) != "json" || len(names) >= enoughForSamples && areSamples(names)
}

// reasonToPass returns why a member holds no documents by its name, or "".
func (l layout) reasonToPass(name string) string {
	switch {
	case NamedAsNoise(name) || dataset.NamedAsCache(name):
		return "hidden and marker files"
	case l.include != nil && Included(l.include, name) < 0:
		return "files that --include does not match"
	case l.include != nil:
		return ""
	case l.crawl && formatByName(name) != warc.Format:
		return "files that describe a WACZ's crawl"
	case l.samples && NamedAsReadme(name), l.hasCorpus && !l.samples && !NamedAsCorpus(name) && !NamedVaguely(name) && !NamedAsUnread(name).HoldsRecords():
		return passedPlain
	}
	return ""
}

const passedPlain = "files that are not corpus files"

// An archiveReader is one pass over an archive.
type archiveReader struct {
	*scan.Scan
	layout
	members archive.Archive
	spools  *memberSpools
	targets *linkTargets
	// doubted says that there was a warning about reading it as a WebDataset.
	doubted bool
	// These count the members that were read, and the plain files that were not. example is one of those.
	taken, skipped int
	example        string
}

type memberSpools struct{ in, out archive.Spool }

func (f *file) newArchiveReader(s *scan.Scan) (*archiveReader, error) {
	if s.IsMember() {
		return nil, scan.Refuse("an archive within an archive is not read: unpack the outer one, or choose other members with --include")
	}
	a := &archiveReader{Scan: s, layout: survey(s, f.format), spools: scan.Scratch[memberSpools](s)}
	a.spools.in.Folder, a.spools.out.Folder = s.TempDir, s.TempDir
	var err error
	a.members, err = f.openArchive(s, s.Out)
	return a, err
}

func (a *archiveReader) close() {
	a.spools.in.Reset()
	a.spools.out.Reset()
	if a.targets != nil {
		a.targets.spool.Reset()
	}
	a.Stop = cmp.Or(a.Stop, a.members.Close())
}

// next moves to the next member that may hold documents, and passes over the others.
func (a *archiveReader) next() (m archive.Member, ok bool, err error) {
	for {
		m, err = a.members.Next()
		if errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return m, false, nil
		}
		if err != nil {
			return m, false, err
		}
		if m.Regular || m.Link != "" && a.samples && a.Extractor > 1 {
			reason := a.reasonToPass(m.Path())
			if reason == "" {
				return m, true, nil
			}
			a.PassOver(reason)
			if reason == passedPlain {
				a.noteSkipped(m.Path())
			}
		}
		if a.Out == nil {
			continue
		}
		if err := a.members.Copy(); err != nil {
			return m, false, err
		}
	}
}

func (a *archiveReader) noteSkipped(name string) {
	if !NamedAsReadme(name) {
		a.skipped++
		a.example = name
	}
}

func (a *archiveReader) warnOfSkipped() {
	if a.skipped > a.taken && a.Stop == nil {
		a.Warn("%d files were passed over beside %d corpus files, such as %s: to read them as documents, name them with --include",
			a.skipped, a.taken, scan.Quote(a.example))
	}
}

func (f *file) readArchive(s *scan.Scan) error {
	a, err := f.newArchiveReader(s)
	if err != nil {
		return err
	}
	defer a.close()
	if a.samples {
		return a.readSamples()
	}
	defer a.warnOfSkipped()
	for {
		m, ok, err := a.next()
		if !ok {
			return err
		}
		err = a.readMember(m)
		if err == nil {
			continue
		}
		// The members of a zip file stand alone, so one that is damaged loses no other.
		if f.format == tarFormat || s.Stop != nil || s.Source.Err() != nil {
			return err
		}
		if errors.Is(err, zip.ErrChecksum) {
			err = fmt.Errorf("%w (%w)", ErrDamaged, err)
		}
		if err := s.Bad(fmt.Errorf("its member %s cannot be read: %w", scan.Quote(m.Name), err)); err != nil {
			return err
		}
	}
}

// openMember returns a scan of the current member. That is streamed if it is large, and
// is sure to be read once from its start.
func (a *archiveReader) openMember(m archive.Member) (*scan.Scan, error) {
	const small = 1 << 20
	content, err := a.open(&m)
	if err != nil {
		return nil, err
	}
	name := m.Path()
	if m.Size > small {
		buffered := bufio.NewReader(content)
		head, _ := buffered.Peek(16) // the reading meets the same error
		content = buffered
		format := formatByMagic(head)
		seeks := format != nil && format.Seeks
		mayBeCopied := a.Out != nil && (!NamedAsCorpus(name) || a.Spec.InputFormat != "")
		if !seeks && !mayBeCopied {
			return a.Member(name, m.Size, once(content)), nil
		}
	}
	spool := &a.spools.in
	spool.Reset()
	if _, err := io.Copy(spool, content); err != nil {
		a.Stop = cmp.Or(a.Stop, spool.Err())
		return nil, err
	}
	return a.Member(name, m.Size, func(offset, length int64) (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(spool.Content(), offset, length)), nil
	}), nil
}

// open returns the current member's content. For a link it is that of the target, whose size it sets.
func (a *archiveReader) open(m *archive.Member) (io.Reader, error) {
	if m.Link == "" {
		return a.members.Open()
	}
	content, err := a.linked(*m)
	if content == nil {
		return strings.NewReader(""), err
	}
	m.Size = content.Size()
	return content, nil
}

func once(content io.Reader) func(offset, length int64) (io.ReadCloser, error) {
	opened := false
	return func(offset, _ int64) (io.ReadCloser, error) {
		if opened || offset > 0 {
			return nil, errors.New("a member is not what its name says, so the archive must be unpacked first")
		}
		opened = true
		return io.NopCloser(content), nil
	}
}

// identifyMember is identify, but takes a plain file beside corpus files for none.
func (a *archiveReader) identifyMember(member *scan.Scan) (*file, error) {
	f, err := identify(member)
	if err == nil && a.hasCorpus && a.include == nil && f.format.Single {
		f.format = passedOver(passedPlain)
		a.noteSkipped(strings.TrimPrefix(member.Piece.Name, a.Piece.Name+"/"))
	} else {
		a.taken++
	}
	return f, err
}

func (a *archiveReader) readMember(m archive.Member) error {
	member, err := a.openMember(m)
	if err != nil {
		return err
	}
	f, err := a.identifyMember(member)
	defer f.close()
	switch {
	case err != nil:
		return a.EndMember(member, err)
	case a.Out == nil:
		return a.EndMember(member, f.readToEnd(member))
	}
	spool := &a.spools.out
	spool.Reset()
	var wrote bool
	if f.format.Documentless {
		wrote, err = true, copyStored(member, spool)
	} else {
		wrote, err = f.rewrite(member, spool)
	}
	err = a.EndMember(member, err)
	a.Stop = cmp.Or(a.Stop, spool.Err())
	if wrote && a.Stop == nil {
		a.Stop = a.members.Replace(spool.Content(), spool.Content().Size())
	}
	return cmp.Or(a.Stop, err)
}

// inspectDocuments calls look with the file that stands for an object's documents: the
// object itself, or the first member of an archive that has any.
func (f *file) inspectDocuments(s *scan.Scan, look func(*scan.Scan, *file)) {
	if !isArchive(f.format) {
		look(s, f)
		return
	}
	a, err := f.newArchiveReader(s)
	if err != nil {
		return
	}
	defer a.close()
	if a.samples {
		look(s, &file{format: sampleFormat})
		return
	}
	for found := false; !found; {
		m, ok, _ := a.next()
		if !ok {
			return
		}
		member, err := a.openMember(m)
		if err != nil {
			return
		}
		inner, err := a.identifyMember(member)
		found = err == nil && !inner.format.Documentless
		if found {
			look(member, inner)
		}
		inner.close()
	}
}
