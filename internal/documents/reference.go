package documents

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A reference says where a document's text stands in the input. A task can send it in place of the text,
// which spares several copies. The texts are then read in no order, so that pays only for input on a local
// disk that the page cache can hold.

const (
	maxReferencedInput = 2 << 30
	maxOpenFiles       = 32
)

// MayReference reports whether a job on these inputs, of so many bytes in all, should note the extents of its texts.
func MayReference(inputs []string, size int64) bool {
	return size <= maxReferencedInput && !slices.ContainsFunc(inputs, location.IsRemote)
}

// IsOnPlainDisk reports whether references may lead to an object that a store has opened.
func IsOnPlainDisk(opened io.Reader) bool {
	file, ok := opened.(interface{ IsOnPlainDisk() bool })
	return ok && file.IsOnPlainDisk()
}

// Extent returns where the document's text can be read alone, or the zero value. A later stage can make a reference of it.
func (d *Scanned) Extent() corpus.Extent {
	if len(d.cuts) > 0 {
		return corpus.Extent{}
	}
	return d.Record.Quoted
}

// References makes references and follows them.
type References struct {
	t *Task
	// files has those that are open, by name.
	files     map[string]io.ReadCloser
	unquoter  *corpus.Unquoter
	reference shuffle.Record
	// checked names the last file that Make saw, and isOnDisk says where that is.
	checked  string
	isOnDisk bool
}

var unquoters memory.Pool[corpus.Unquoter]

// NewReferences returns References that last as long as the task.
func (t *Task) NewReferences() *References {
	r := &References{t: t, files: map[string]io.ReadCloser{}, unquoter: unquoters.Get()}
	t.Defer(func() error {
		unquoters.Put(r.unquoter)
		return r.closeFiles()
	})
	return r
}

// Make returns a reference to the text of the cursor's document, which lasts until the next call. It returns
// nil if the text should be read with Reread, or if the cursor has failed.
func (r *References) Make(c *Cursor, at corpus.Extent) []byte {
	object := c.Source().Object
	if c.err != nil || location.IsRemote(object.Name) {
		return nil
	}
	if object.Name != r.checked {
		file, err := r.open(object)
		c.Fail(err)
		r.checked, r.isOnDisk = object.Name, IsOnPlainDisk(file)
	}
	if !r.isOnDisk {
		return nil
	}
	r.reference = r.reference[:0].Int(at.From).Int(at.Size).Bytes([]byte(object.Name)).Int(object.Size).Bytes([]byte(object.Version))
	return r.reference
}

// Follow returns the text that a reference leads to, which lasts until the next call. The caller must
// check it against its document's digest.
func (r *References) Follow(reference shuffle.Fields) (text []byte, err error) {
	at := corpus.Extent{From: reference.Int(), Size: reference.Int()}
	name := reference.Bytes()
	file, ok := r.files[string(name)]
	if !ok {
		file, err = r.open(storage.Object{Name: string(name), Size: reference.Int(), Version: string(reference.Bytes())})
		if err != nil {
			return nil, err
		}
	}
	local, ok := file.(io.ReaderAt)
	if !ok {
		return nil, fmt.Errorf("%s is not a local file on this machine", name)
	}
	text, err = r.unquoter.Read(local, at)
	return text, ExplainChange(err)
}

func (r *References) open(object storage.Object) (io.ReadCloser, error) {
	if file, ok := r.files[object.Name]; ok {
		return file, nil
	}
	if len(r.files) == maxOpenFiles {
		if err := r.closeFiles(); err != nil {
			return nil, err
		}
	}
	file, err := r.t.Store.Open(r.t.Ctx, object, 0, object.Size)
	if err != nil {
		return nil, ExplainChange(err)
	}
	r.files[object.Name] = file
	return file, nil
}

// closeFiles fails if one has changed since it was listed.
func (r *References) closeFiles() (err error) {
	for _, file := range r.files {
		err = cmp.Or(err, file.Close())
	}
	clear(r.files)
	return ExplainChange(err)
}
