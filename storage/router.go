package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/minwise/minwise/internal/store/location"
)

// New returns a Store of local files, S3, the Hugging Face Hub and web servers. It reads no
// setting of a remote store, and makes no connection, until a name there is used.
func New(options Options) (Store, error) {
	if !(options.WebRate >= 0) {
		return nil, fmt.Errorf("--web-rate %v: must be above 0", options.WebRate)
	}
	options.RetryFor = cmp.Or(options.RetryFor, 5*time.Minute)
	options.StallTimeout = cmp.Or(options.StallTimeout, 30*time.Second)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))

	r := &router{confined: len(options.Allow) > 0}
	client := &webClient{options: options, transport: newTransport(options), allowed: r.allowed, servers: map[string]*webServer{}}
	r.web = web{client: client}
	r.hub = sync.OnceValues(func() (*hub, error) { return newHub(client) })
	r.s3 = sync.OnceValues(func() (*s3, error) { return newS3(options) })
	local := &local{confined: r.confined}
	for _, allowed := range options.Allow {
		name, err := location.Absolute(allowed)
		if err != nil {
			return nil, fmt.Errorf("--allow: %w", err)
		}
		if location.IsRemote(name) {
			r.prefixes = append(r.prefixes, name)
			continue
		}
		if err := local.allow(name); err != nil {
			return nil, fmt.Errorf("--allow: %w", err)
		}
	}
	r.local = local
	return r, nil
}

// router sends each name to the store that holds it.
type router struct {
	local, web Store
	hub        func() (*hub, error)
	s3         func() (*s3, error)
	confined   bool
	prefixes   []string // the allowed part of the remote stores
}

func (r *router) allowed(name string) bool {
	return !r.confined || slices.ContainsFunc(r.prefixes, func(prefix string) bool { return location.Covers(prefix, name) })
}

func (r *router) route(name string) (Store, error) {
	switch {
	case !location.IsRemote(name) && !filepath.IsAbs(name):
		return nil, fmt.Errorf("%q is neither an absolute path nor an s3://, hf:// or https:// address", location.WithoutQueries(name))
	case !location.IsRemote(name):
		return r.local, nil
	case !r.allowed(name):
		return nil, fmt.Errorf("%s is %w", location.Public(name), ErrNotAllowed)
	case location.IsHub(name):
		return r.hub()
	case location.IsWeb(name):
		return r.web, nil
	}
	return r.s3()
}

func (r *router) Stat(ctx context.Context, name string) (Object, error) {
	s, err := r.route(name)
	if err != nil {
		return Object{}, err
	}
	return s.Stat(ctx, name)
}

func (r *router) Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	s, err := r.route(object.Name)
	if err != nil {
		return nil, err
	}
	return s.Open(ctx, object, offset, length)
}

func (r *router) Create(ctx context.Context, name string, durability Durability) (Writer, error) {
	s, err := r.route(name)
	if err != nil {
		return nil, err
	}
	return s.Create(ctx, name, durability)
}

func (r *router) PutNew(ctx context.Context, name string, data []byte, durability Durability) error {
	s, err := r.route(name)
	if err != nil {
		return err
	}
	return s.PutNew(ctx, name, data, durability)
}

func (r *router) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	s, err := r.route(folder)
	if err != nil {
		return failedList(err)
	}
	return s.List(ctx, folder)
}

func (r *router) Delete(ctx context.Context, name string) error {
	s, err := r.route(name)
	if err != nil {
		return err
	}
	return s.Delete(ctx, name)
}

// DeleteBatch deletes up to 1,000 objects with one request. The error is
// errors.ErrUnsupported unless they share a bucket in a store that can.
func (r *router) DeleteBatch(ctx context.Context, names []string) error {
	if len(names) == 0 {
		return nil
	}
	bucket, _ := location.SplitS3(names[0])
	for _, name := range names {
		if other, _ := location.SplitS3(name); !location.IsS3(name) || other != bucket {
			return errors.ErrUnsupported
		}
		if _, err := r.route(name); err != nil {
			return err
		}
	}
	s, err := r.s3()
	if err != nil {
		return err
	}
	return s.DeleteBatch(ctx, names)
}
