package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// workVersion is the format of commits, of stage records and of the records in work files.
const workVersion = 7

// A Commit makes one attempt at a task the one that counts.
type Commit struct {
	Attempt string `json:"attempt"`
	// Repair marks an attempt that replaced a damaged one. Its file is never spent.
	Repair bool `json:"repair,omitempty"`
	// File has no size if the task sent nothing. Inline holds its content if it is not stored apart.
	File   shuffle.File `json:"file,omitzero"`
	Inline []byte       `json:"inline,omitempty"`
	// Sent holds the bytes of each channel that has a relay.
	Sent map[string]int64 `json:"sent,omitempty"`
	// Parts holds the size of each part, by its path in the result. Copies counts the copies.
	Parts  map[string]int64 `json:"parts,omitempty"`
	Copies int64            `json:"copies,omitempty"`

	Cost   job.Cost          `json:"cost"`
	Counts map[string]int64  `json:"counts,omitempty"`
	Notes  map[string]string `json:"notes,omitempty"`
	Detail json.RawMessage   `json:"detail,omitempty"`
}

// hasFile reports whether the attempt stored a work file.
func (c *Commit) hasFile() bool { return c.File.Size > 0 && c.Inline == nil }

// workName places a work file. S3 limits the requests for each key prefix, so there the names
// are spread over 256 of them.
func (j *Job) workName(folder, name string) string {
	if j.remote {
		name = fmt.Sprintf("%02x/%s", byte(crc32.ChecksumIEEE([]byte(name))), name)
	}
	return location.Join(j.home.Work, folder, name)
}

const commitFolder = "commits"

func (j *Job) commitName(s *stage, index int) string {
	return j.workName(commitFolder, s.Name+"-"+strconv.Itoa(index))
}

func (j *Job) fileName(s *stage, index int, attempt string) string {
	return j.workName("files", s.Name+"-"+strconv.Itoa(index)+"-"+attempt)
}

// sealed wraps a value with its checksum, since work files are not synced to disk.
type sealed struct {
	FormatVersion int             `json:"format_version"`
	Checksum      uint32          `json:"checksum"`
	Body          json.RawMessage `json:"body"`
}

func seal(value any) ([]byte, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, `{"format_version":%d,"checksum":%d,"body":%s}`, workVersion, crc32.ChecksumIEEE(body), body), nil
}

// readSealed fills value, if the state that it returns is committed.
func (j *Job) readSealed(ctx context.Context, name string, value any) (taskState, error) {
	var s sealed
	err := objects.ReadJSON(ctx, j.store, name, workVersion, &s)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return pending, nil
	case errors.Is(err, objects.ErrMalformed):
		return damaged, nil
	case err != nil:
		return pending, err
	case !s.open(value):
		return damaged, nil
	}
	return committed, nil
}

// open fills value, and reports whether the record is whole and of this release.
func (s *sealed) open(value any) bool {
	return s.FormatVersion == workVersion && crc32.ChecksumIEEE(s.Body) == s.Checksum && json.Unmarshal(s.Body, value) == nil
}

func (j *Job) readCommit(ctx context.Context, s *stage, index int) (*Commit, taskState, error) {
	c := new(Commit)
	state, err := j.readSealed(ctx, j.commitName(s, index), c)
	if state != committed {
		return nil, state, err
	}
	return c, state, nil
}

// writeCommit reports false if another attempt was committed first.
func (j *Job) writeCommit(ctx context.Context, s *stage, index int, c *Commit) (bool, error) {
	data, err := seal(c)
	if err != nil {
		return false, err
	}
	if c.Repair {
		return true, objects.Write(ctx, j.store, j.commitName(s, index), data, storage.Scratch)
	}
	err = j.store.PutNew(ctx, j.commitName(s, index), data, storage.Scratch)
	if errors.Is(err, fs.ErrExist) {
		return false, nil
	}
	return true, err
}

// Survey returns a flag for each task, by stage, that says whether the store has its commit.
// The last stage never has one.
func (j *Job) Survey(ctx context.Context) (map[string][]bool, error) {
	finished := map[string][]bool{}
	for _, s := range j.table.stages {
		finished[s.Name] = make([]bool, s.Tasks)
	}
	err := objects.Each(ctx, j.store, location.Join(j.home.Work, commitFolder), func(object storage.Object) error {
		name := path.Base(object.Name)
		dash := strings.LastIndexByte(name, '-')
		index, err := strconv.Atoi(name[dash+1:])
		if dash > 0 && err == nil && index < len(finished[name[:dash]]) {
			finished[name[:dash]][index] = true
		}
		return nil
	})
	return finished, err
}
