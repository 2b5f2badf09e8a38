package archive

import (
	"bytes"
	"io"
	"os"
)

// spoolMemory is the most that a Spool holds in memory.
const spoolMemory = 8 << 20

// A Spool holds a member that must be read out of order, or whose size must be known
// before it is written. A large one goes to a temporary file.
type Spool struct {
	// Folder is for that file. It is the system's if empty.
	Folder string

	memory []byte
	file   *os.File
	size   int64
	err    error
}

func (s *Spool) Write(p []byte) (int, error) {
	if s.file == nil && len(s.memory)+len(p) <= spoolMemory {
		s.memory = append(s.memory, p...)
		s.size += int64(len(p))
		return len(p), nil
	}
	if s.file == nil && s.err == nil {
		s.err = s.spill()
	}
	if s.err != nil {
		return 0, s.err
	}
	var n int
	n, s.err = s.file.Write(p)
	s.size += int64(n)
	return n, s.err
}

func (s *Spool) spill() (err error) {
	s.file, err = os.CreateTemp(s.Folder, "minwise-member-")
	if err != nil {
		return err
	}
	_ = os.Remove(s.file.Name()) // where an open file cannot be removed, Reset does it
	_, err = s.file.Write(s.memory)
	return err
}

// Err returns the failure of the temporary file.
func (s *Spool) Err() error { return s.err }

// Content returns what was written.
func (s *Spool) Content() *io.SectionReader {
	if s.file != nil {
		return io.NewSectionReader(s.file, 0, s.size)
	}
	return io.NewSectionReader(bytes.NewReader(s.memory), 0, s.size)
}

// Reset empties s, and frees its file.
func (s *Spool) Reset() {
	if s.file != nil {
		_ = s.file.Close() // its content is not wanted
		_ = os.Remove(s.file.Name())
	}
	*s = Spool{Folder: s.Folder, memory: s.memory[:0]}
}
