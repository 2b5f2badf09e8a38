package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/minwise/minwise/internal/store/location"
)

// s3 does its own retries, because minio-go's end within seconds and do not cover
// a response's body.
type s3 struct {
	settings
	server
	transport   http.RoundTripper
	credentials *credentials.Credentials // nil for anonymous requests
	noBatches   atomic.Bool              // the store has refused to delete in batches
	google      atomic.Bool              // the store is Google Cloud Storage

	mu      sync.Mutex
	regions map[string]string         // of the buckets that are not in the default region
	clients map[[2]string]*minio.Core // by host and region
}

func newS3(options Options) (*s3, error) {
	found, err := loadSettings(options)
	if err != nil {
		return nil, err
	}
	s := &s3{settings: found, regions: map[string]string{}, clients: map[[2]string]*minio.Core{}}
	s.options, s.address, s.advice = options, s.endpoint.String(), "check it and AWS_ENDPOINT_URL"
	transport := newTransport(options)
	transport.TLSClientConfig = s.tls
	s.transport = transport
	s.google.Store(s3utils.IsGoogleEndpoint(*s.endpoint))
	if s.identity != nil {
		s.credentials = credentials.New(s.identity)
	}
	return s, nil
}

// client returns the client for a bucket's region, and notes that region in a.
func (s *s3) client(bucket string, a *attempt) (*minio.Core, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	host, region := s.hostOf(bucket)
	a.region = cmp.Or(s.regions[bucket], region)
	key := [2]string{host, a.region}
	if s.clients[key] == nil {
		options := &minio.Options{
			Creds: s.credentials, Secure: s.endpoint.Scheme == "https", Region: a.region, Transport: s3Transport{s, a.region}, MaxRetries: 1,
		}
		// A directory bucket's host is always its own.
		if host == s.endpoint.Host {
			options.BucketLookup = s.addressing
		}
		client, err := minio.NewCore(host, options)
		if err != nil {
			return nil, fmt.Errorf("S3 endpoint %s: %w", s.endpoint, err)
		}
		s.clients[key] = client
	}
	return s.clients[key], nil
}

func (s *s3) setRegion(name, region string) {
	bucket, _ := location.SplitS3(name)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.regions[bucket] = region
}

func (s *s3) Stat(ctx context.Context, name string) (Object, error) {
	if _, key := location.SplitS3(name); key == "" {
		return Object{}, fmt.Errorf("stat %s: %w", name, fs.ErrNotExist)
	}
	var info minio.ObjectInfo
	err := s.retry(ctx, "stat", name, func(c *minio.Core, bucket, key string) (err error) {
		info, err = c.StatObject(ctx, bucket, key, minio.StatObjectOptions{})
		if response := minio.ToErrorResponse(err); response.StatusCode != http.StatusBadRequest || response.Region != "" {
			return err
		}
		// The answer to a HEAD has no body to give its reason in.
		body, _, _, reason := c.GetObject(ctx, bucket, key, minio.GetObjectOptions{})
		if reason == nil {
			_ = body.Close()
		}
		return cmp.Or(reason, err)
	})
	return Object{Name: name, Size: info.Size, Version: info.ETag}, err
}

func (s *s3) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	bucket, prefix := location.SplitS3(location.Join(folder))
	if isDirectoryBucket(bucket) {
		return s.listDirectoryBucket(ctx, folder, prefix)
	}
	return func(yield func(Object, error) bool) {
		options := minio.ListObjectsOptions{Prefix: prefix, Recursive: true}
		for a := new(attempt); ; {
			client, err := s.client(bucket, a)
			if err != nil {
				yield(Object{}, err)
				return
			}
			err = eachListed(ctx, client, bucket, options, func(key string, object Object) bool {
				*a = attempt{region: a.region}
				options.StartAfter = key
				return yield(object, nil)
			})
			if err == nil {
				return
			}
			if err := s.wait(ctx, a, "list", folder, err); err != nil {
				yield(Object{}, err)
				return
			}
		}
	}
}

// listDirectoryBucket lists a bucket that gives its keys in no order, and cannot start after one.
func (s *s3) listDirectoryBucket(ctx context.Context, folder, prefix string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		var objects []Object
		err := s.retry(ctx, "list", folder, func(c *minio.Core, bucket, _ string) error {
			objects = objects[:0]
			return eachListed(ctx, c, bucket, minio.ListObjectsOptions{Prefix: prefix, Recursive: true}, func(_ string, object Object) bool {
				objects = append(objects, object)
				return true
			})
		})
		if err != nil {
			yield(Object{}, err)
			return
		}
		yieldSorted(objects, yield)
	}
}

// eachListed visits a listing until visit returns false.
func eachListed(ctx context.Context, c *minio.Core, bucket string, options minio.ListObjectsOptions, visit func(key string, object Object) bool) error {
	for info := range c.ListObjectsIter(ctx, bucket, options) {
		if info.Err != nil {
			return info.Err
		}
		// Consoles store an empty object to stand for a folder.
		if strings.HasSuffix(info.Key, "/") {
			continue
		}
		if !visit(info.Key, Object{Name: "s3://" + bucket + "/" + info.Key, Size: info.Size, Version: strings.Trim(info.ETag, `"`)}) {
			return nil
		}
	}
	// A listing that is cancelled between pages ends as if it were complete.
	return ctx.Err()
}

func (s *s3) Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	r := &rangeReader{ctx: ctx, object: object, offset: offset, left: length, connect: s.connect}
	r.wait = func(b *backoff, cause error) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if !transient(cause) {
			return s.explain("read", object.Name, cause)
		}
		return s.pause(ctx, b, "read", object.Name, cause)
	}
	return r.open()
}

func (s *s3) connect(r *rangeReader) error {
	var options minio.GetObjectOptions
	if span := r.header(); span != "" {
		options.Set("Range", span)
	}
	if r.object.Version != "" {
		options.Set("If-Match", `"`+r.object.Version+`"`)
	}
	return s.retry(r.ctx, "read", r.object.Name, func(c *minio.Core, bucket, key string) error {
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
			err = minio.ErrorResponse{StatusCode: http.StatusRequestedRangeNotSatisfiable}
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
