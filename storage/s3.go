package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

// s3 does its own retries, because minio-go's end within seconds and do not cover
// a response's body.
type s3 struct {
	settings
	options   Options
	transport transport
	answered  atomic.Bool
	noBatches atomic.Bool // the store has refused to delete in batches

	mu      sync.Mutex
	regions map[string]string      // of the buckets that are not in the default region
	clients map[string]*minio.Core // by region
}

func newS3(options Options) (*s3, error) {
	found, err := loadSettings(options.InstanceRole)
	if err != nil {
		return nil, err
	}
	options.RetryFor = cmp.Or(options.RetryFor, 5*time.Minute)
	options.StallTimeout = cmp.Or(options.StallTimeout, 30*time.Second)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	s := &s3{settings: found, options: options, regions: map[string]string{}, clients: map[string]*minio.Core{}}
	s.transport = newTransport(s)
	return s, nil
}

func (s *s3) client(bucket string) (*minio.Core, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	region := cmp.Or(s.regions[bucket], s.region)
	if s.clients[region] == nil {
		client, err := minio.NewCore(s.endpoint.Host, &minio.Options{
			Creds: s.credentials, Secure: s.endpoint.Scheme == "https", Region: region, Transport: s.transport, MaxRetries: 1,
		})
		if err != nil {
			return nil, fmt.Errorf("S3 endpoint %s: %w", s.endpoint, err)
		}
		s.clients[region] = client
	}
	return s.clients[region], nil
}

// followRegion reports whether err told of a bucket's region for the first time.
func (s *s3) followRegion(name string, err error) bool {
	response, _ := errors.AsType[minio.ErrorResponse](err)
	bucket, _ := location.SplitS3(name)
	s.mu.Lock()
	defer s.mu.Unlock()
	if response.Region == "" || response.Region == s.region || s.regions[bucket] != "" {
		return false
	}
	s.regions[bucket] = response.Region
	return true
}

func (s *s3) Stat(ctx context.Context, name string) (Object, error) {
	if _, key := location.SplitS3(name); key == "" {
		return Object{}, fmt.Errorf("stat %s: %w", name, fs.ErrNotExist)
	}
	var info minio.ObjectInfo
	err := s.retry(ctx, "stat", name, func(c *minio.Core, bucket, key string) (err error) {
		info, err = c.StatObject(ctx, bucket, key, minio.StatObjectOptions{})
		return err
	})
	return Object{Name: name, Size: info.Size, Version: info.ETag}, err
}

func (s *s3) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		bucket, prefix := location.SplitS3(location.Join(folder))
		options := minio.ListObjectsOptions{Prefix: prefix, Recursive: true}
		for b := new(backoff); ; {
			client, err := s.client(bucket)
			if err != nil {
				yield(Object{}, err)
				return
			}
			for info := range client.ListObjectsIter(ctx, bucket, options) {
				if err = info.Err; err != nil {
					break
				}
				*b, options.StartAfter = backoff{}, info.Key
				// Consoles store an empty object to stand for a folder.
				if strings.HasSuffix(info.Key, "/") {
					continue
				}
				if !yield(Object{Name: "s3://" + bucket + "/" + info.Key, Size: info.Size, Version: strings.Trim(info.ETag, `"`)}, nil) {
					return
				}
			}
			// A listing that is cancelled between pages ends as if it were complete.
			if err = cmp.Or(err, ctx.Err()); err == nil {
				return
			}
			if err := s.wait(ctx, b, "list", folder, err); err != nil {
				yield(Object{}, err)
				return
			}
		}
	}
}

func (s *s3) Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	r := &s3Reader{ctx: ctx, store: s, object: object, offset: offset, left: length}
	if length == 0 {
		return r, nil
	}
	if err := r.connect(); err != nil {
		return nil, err
	}
	return r, nil
}

// An s3Reader streams a range, and picks it up where it broke off.
type s3Reader struct {
	ctx          context.Context
	store        *s3
	object       Object
	offset, left int64
	body         io.ReadCloser
	backoff      backoff
}

func (r *s3Reader) connect() error {
	var options minio.GetObjectOptions
	if r.left > 0 {
		options.Set("Range", fmt.Sprintf("bytes=%d-%d", r.offset, r.offset+r.left-1))
	} else if r.offset > 0 {
		options.Set("Range", fmt.Sprintf("bytes=%d-", r.offset))
	}
	if r.object.Version != "" {
		options.Set("If-Match", `"`+r.object.Version+`"`)
	}
	return r.store.retry(r.ctx, "read", r.object.Name, func(c *minio.Core, bucket, key string) error {
		body, info, header, err := c.GetObject(r.ctx, bucket, key, options)
		if err != nil {
			return err
		}
		switch {
		case r.object.Version != "" && info.ETag != r.object.Version:
			err = ErrChanged
		case r.offset > 0 && !strings.HasPrefix(header.Get("Content-Range"), fmt.Sprintf("bytes %d-", r.offset)):
			err = errors.New("the server did not return the range that was asked for")
		case info.Size >= 0 && info.Size < r.left:
			err = minio.ErrorResponse{StatusCode: 416}
		}
		if err != nil {
			return errors.Join(err, body.Close())
		}
		// Even an unpinned read must not resume in another version.
		r.body, r.object.Version = body, info.ETag
		if r.left < 0 {
			r.left = info.Size
		}
		return nil
	})
}

func (r *s3Reader) Read(p []byte) (int, error) {
	for r.left != 0 {
		if r.body == nil {
			if err := r.connect(); err != nil {
				return 0, err
			}
		}
		if r.left > 0 {
			p = p[:min(int64(len(p)), r.left)]
		}
		n, err := r.body.Read(p)
		r.offset += int64(n)
		r.left -= int64(n)
		meter.From(r.ctx).BytesRead.Add(int64(n))
		if n > 0 || err == nil {
			r.backoff = backoff{}
			return n, nil
		}
		if r.left < 0 && errors.Is(err, io.EOF) {
			break
		}
		_ = r.Close()
		if err := r.store.wait(r.ctx, &r.backoff, "read", r.object.Name, err); err != nil {
			return 0, err
		}
	}
	return 0, io.EOF
}

func (r *s3Reader) Close() error {
	if r.body != nil {
		_ = r.body.Close() // what was read is already whole
		r.body = nil
	}
	return nil
}
