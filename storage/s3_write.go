package storage

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

// firstPartSize is a variable so that a test can send thousands of parts.
var firstPartSize = 8 << 20

// partSize returns the size of the part that follows so many, of the 10,000 that an upload can have.
func (s *s3) partSize(parts int) int {
	if s3utils.IsAmazonEndpoint(*s.endpoint) {
		// This reaches the largest object, and a writer holds about a thousandth of what it has written.
		return firstPartSize << (parts / 1000)
	}
	// Cloudflare R2 wants all parts but the last of one size, so they grow only once they must.
	return firstPartSize << min(max(parts-8900, 0)/100, 9)
}

// checksums returns one of two digests, by which the server can refuse a body that was damaged on
// the way. A directory bucket refuses MD5.
func checksums(name string, data []byte) (md5Base64, sha256Hex string) {
	if bucket, _ := location.SplitS3(name); isDirectoryBucket(bucket) {
		return "", fmt.Sprintf("%x", sha256.Sum256(data))
	}
	sum := md5.Sum(data)
	return base64.StdEncoding.EncodeToString(sum[:]), ""
}

func (s *s3) put(ctx context.Context, name string, data []byte, options minio.PutObjectOptions) error {
	options.DisableContentSha256 = true
	meter.From(ctx).BytesWritten.Add(int64(len(data)))
	md5Base64, sha256Hex := checksums(name, data)
	return s.retry(ctx, "write", name, func(c *minio.Core, bucket, key string) error {
		_, err := c.PutObject(ctx, bucket, key, bytes.NewReader(data), int64(len(data)), md5Base64, sha256Hex, options)
		return err
	})
}

func (s *s3) PutNew(ctx context.Context, name string, data []byte, _ Durability) error {
	var options minio.PutObjectOptions
	options.SetMatchETagExcept("*")
	var requests meter.Meter
	err := s.put(meter.With(ctx, &requests), name, data, options)
	meter.From(ctx).Requests.Add(requests.Requests.Load())
	meter.From(ctx).BytesWritten.Add(int64(len(data)))
	if response, _ := errors.AsType[minio.ErrorResponse](err); response.StatusCode == http.StatusNotImplemented {
		return fmt.Errorf("write %s: the store at %s has no conditional writes (it answers If-None-Match with 501): "+
			"give --out and --work a local or shared folder, or a store that has them. Input can stay where it is", name, s.endpoint)
	}
	if !errors.Is(err, fs.ErrExist) || requests.Requests.Load() == 1 {
		return err
	}
	// An earlier try may have won, and lost only its answer.
	r, openErr := s.Open(ctx, Object{Name: name}, 0, -1)
	if openErr != nil {
		return openErr
	}
	defer r.Close()
	stored, readErr := io.ReadAll(io.LimitReader(r, int64(len(data))+1))
	if readErr != nil || bytes.Equal(stored, data) {
		return readErr
	}
	return err
}

func (s *s3) Create(ctx context.Context, name string, _ Durability) (Writer, error) {
	return &s3Writer{ctx: ctx, store: s, name: name}, ctx.Err()
}

// An s3Writer holds one part at a time. An object that fits in one is a plain PUT.
type s3Writer struct {
	ctx    context.Context
	store  *s3
	name   string
	buffer []byte
	upload string
	parts  []minio.CompletePart
	size   int64
}

func (w *s3Writer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		limit := w.store.partSize(len(w.parts))
		if len(w.buffer) == limit {
			if err := w.sendPart(); err != nil {
				return len(p) - len(rest), err
			}
			continue
		}
		n := min(len(rest), limit-len(w.buffer))
		if need := len(w.buffer) + n; need > cap(w.buffer) {
			w.buffer = append(make([]byte, 0, min(limit, 4*need)), w.buffer...)
		}
		w.buffer, rest = append(w.buffer, rest[:n]...), rest[n:]
	}
	return len(p), nil
}

func (w *s3Writer) sendPart() error {
	options := minio.PutObjectPartOptions{DisableContentSha256: true}
	options.Md5Base64, options.Sha256Hex = checksums(w.name, w.buffer)
	err := w.store.retry(w.ctx, "write", w.name, func(c *minio.Core, bucket, key string) (err error) {
		if w.upload == "" {
			w.upload, err = c.NewMultipartUpload(w.ctx, bucket, key, minio.PutObjectOptions{})
			if err != nil {
				return err
			}
		}
		number := len(w.parts) + 1
		part, err := c.PutObjectPart(w.ctx, bucket, key, w.upload, number, bytes.NewReader(w.buffer), int64(len(w.buffer)), options)
		if err == nil {
			w.parts = append(w.parts, minio.CompletePart{PartNumber: number, ETag: part.ETag})
		}
		return err
	})
	meter.From(w.ctx).BytesWritten.Add(int64(len(w.buffer)))
	w.size += int64(len(w.buffer))
	w.buffer = w.buffer[:0]
	return err
}

func (w *s3Writer) Commit() error {
	defer func() { w.buffer = nil }() // a task holds its writers until it ends
	if w.upload == "" {
		return w.store.put(w.ctx, w.name, w.buffer, minio.PutObjectOptions{})
	}
	defer w.Abort()
	if err := w.sendPart(); err != nil {
		return err
	}
	tries := 0
	err := w.store.retry(w.ctx, "write", w.name, func(c *minio.Core, bucket, key string) error {
		tries++
		_, err := c.CompleteMultipartUpload(w.ctx, bucket, key, w.upload, w.parts, minio.PutObjectOptions{})
		return err
	})
	// An earlier try may have completed the upload, and lost only its answer.
	if response, _ := errors.AsType[minio.ErrorResponse](err); response.Code == "NoSuchUpload" && tries > 1 {
		if object, statErr := w.store.Stat(w.ctx, w.name); statErr == nil && object.Size == w.size {
			err = nil
		}
	}
	if err == nil {
		w.upload = ""
	}
	return err
}

// Abort outlives the writer's context, or a cancelled task would leave parts that
// are paid for and never listed.
func (w *s3Writer) Abort() {
	if w.upload == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(w.ctx), 5*time.Second)
	defer cancel()
	_ = w.store.retry(ctx, "abort", w.name, func(c *minio.Core, bucket, key string) error {
		return c.AbortMultipartUpload(ctx, bucket, key, w.upload)
	})
	w.upload = ""
}
