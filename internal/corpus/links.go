package corpus

import (
	"io"

	"github.com/minwise/minwise/internal/corpus/archive"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// linkTargets holds the members of a tar file that its links point to. Finding them takes two
// more passes, so it waits until a link's content is needed.
type linkTargets struct {
	spool archive.Spool
	// places has the offset and size of each in the spool, by its path.
	places map[string][2]int64
}

// linked returns the content of a link's target, or nil if that is not in the archive.
func (a *archiveReader) linked(link archive.Member) (*io.SectionReader, error) {
	if a.targets == nil {
		a.targets = &linkTargets{spool: archive.Spool{Folder: a.TempDir}, places: map[string][2]int64{}}
		if err := a.targets.gather(a.Scan); err != nil {
			a.Stop = err
			return nil, err
		}
	}
	place, found := a.targets.places[link.Link]
	if !found {
		return nil, nil
	}
	return io.NewSectionReader(a.targets.spool.Content(), place[0], place[1]), nil
}

func (t *linkTargets) gather(s *scan.Scan) error {
	wanted := map[string]bool{}
	eachMember(s, tarFormat, func(_ archive.Archive, m archive.Member) bool {
		if m.Link != "" {
			wanted[m.Link] = true
		}
		return true
	})
	eachMember(s, tarFormat, func(members archive.Archive, m archive.Member) bool {
		if !m.Regular || !wanted[m.Path()] {
			return true
		}
		content, _ := members.Open() // that of a tar file cannot fail
		offset := t.spool.Content().Size()
		size, err := io.Copy(&t.spool, content)
		if err == nil {
			t.places[m.Path()] = [2]int64{offset, size}
		}
		return err == nil
	})
	if err := t.spool.Err(); err != nil {
		return err
	}
	return s.Source.Err()
}

// copyLink writes a link of a sample that is kept. It gets the bytes, unless its target is sure
// to be in the copy.
func (a *archiveReader) copyLink(link archive.Member) error {
	if link.TargetCopied {
		return a.members.Copy()
	}
	content, err := a.linked(link)
	switch {
	case err != nil:
		return err
	case content == nil:
		return a.members.Copy()
	}
	return a.members.Replace(content, content.Size())
}
