// Package storage reads and writes objects in local folders and in S3, and reads them from
// the Hugging Face Hub and from web servers. An object's name is an absolute path,
// s3://bucket/key, hf://datasets/owner/name[@revision]/path, or an https:// or http://
// address. One Store serves them all.
package storage

import (
	"context"
	"errors"
	"io"
	"iter"
	"log/slog"
	"time"
)

// An Object is one version of a file.
type Object struct {
	Name string
	// Size is -1 for a local entry that has no content to read twice, such as a
	// pipe or a broken link.
	Size int64
	// Version changes when the content does. It is the ETag in S3, the ETag and
	// modification time on the web, the commit on the Hub, and the size and modification time
	// of a local file.
	Version string
}

var (
	// ErrChanged means that an object is no longer the version asked for.
	ErrChanged = errors.New("changed while the job was using it")
	// ErrUnavailable means that a remote store kept failing for all of [Options.RetryFor].
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrNotAllowed means that a name lies outside [Options.Allow].
	ErrNotAllowed = errors.New("outside the allowed folders and buckets")
)

// A Store is safe for concurrent use. Its errors name the object, without a web address's query.
// A missing one gives an error that is fs.ErrNotExist. A name that is not allowed is refused as
// such even under a cancelled context.
type Store interface {
	// Stat describes an object. A folder is not an object.
	Stat(ctx context.Context, name string) (Object, error)

	// Open reads length bytes from offset, or all the rest if length is negative.
	// If the object ends sooner, Open or Read fails with io.ErrUnexpectedEOF. With
	// a Version, any other content makes Open, Read or Close fail with ErrChanged.
	Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error)

	// Create starts an object that replaces any other of that name, whole and at
	// once, when it is committed.
	Create(ctx context.Context, name string, durability Durability) (Writer, error)

	// PutNew stores a small object unless one of that name exists, in which case the
	// error is fs.ErrExist. Of several racing calls with different data, one wins.
	PutNew(ctx context.Context, name string, data []byte, durability Durability) error

	// List yields every object below a folder, at any depth, in byte order of name.
	// It ends with an error unless it was complete. A missing local folder is an
	// error, as is any on a web server; S3 cannot tell a missing folder from an empty one.
	List(ctx context.Context, folder string) iter.Seq2[Object, error]

	// Delete removes an object, or a local folder if that is empty. It succeeds if
	// there is no such object.
	Delete(ctx context.Context, name string) error
}

// A Writer holds an object that no reader can see yet.
type Writer interface {
	io.Writer
	// Commit makes the object visible.
	Commit() error
	// Abort discards the object. After Commit it does nothing, so it can be deferred.
	Abort()
}

// Durability says whether a local write must survive a power cut. S3 always does.
type Durability bool

// Scratch suits data that is checked when read and can be made again.
const (
	Durable Durability = true
	Scratch Durability = false
)

// Options configures a Store. S3's endpoint, region and credentials come from the
// usual AWS environment variables and shared files, and the Hub's from HF_ENDPOINT, and
// HF_TOKEN or the file that hf auth login writes.
type Options struct {
	// Allow, if not empty, lists the only folders, buckets, datasets and web addresses
	// that may be touched. Neither "..", a symbolic link nor a redirect leads out of them.
	Allow []string
	// InstanceRole lets the store ask the cloud's metadata service for credentials.
	InstanceRole bool
	// RetryFor is how long a failing remote request is retried. The default is 5 minutes.
	RetryFor time.Duration
	// StallTimeout is how long a connection may stay silent before the request
	// is made again. The default is 30 seconds.
	StallTimeout time.Duration
	// WebRate is the most requests a second to one web server, and bounds the connections to it
	// too. The default is 10, and no limit for the Hub, which announces its own.
	WebRate float64
	// Logger is told of long retries. The default discards.
	Logger *slog.Logger
}
