package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/minwise/minwise/internal/store/location"
)

// New returns a Store of local files and S3. It reads no AWS setting and makes no
// connection until a name in S3 is used.
func New(options Options) (Store, error) {
	r := &router{confined: len(options.Allow) > 0, s3: sync.OnceValues(func() (*s3, error) { return newS3(options) })}
	local := &local{confined: r.confined}
	for _, allowed := range options.Allow {
		name, err := location.Absolute(allowed)
		if err != nil {
			return nil, fmt.Errorf("--allow: %w", err)
		}
		if location.IsS3(name) {
			r.prefixes = append(r.prefixes, name)
		} else if err := local.allow(name); err != nil {
			return nil, fmt.Errorf("--allow: %w", err)
		}
	}
	r.local = local
	return r, nil
}

// router sends each name to the store that holds it.
type router struct {
	local    Store
	s3       func() (*s3, error)
	confined bool
	prefixes []string // the allowed part of S3
}

func (r *router) route(name string) (Store, error) {
	if !location.IsS3(name) {
		if !filepath.IsAbs(name) {
			return nil, fmt.Errorf("%q is neither an absolute path nor an s3:// address", name)
		}
		return r.local, nil
	}
	if r.confined {
		// Some servers and proxies resolve ".." in a key.
		dots := slices.Contains(strings.Split(name, "/"), "..")
		if dots || !slices.ContainsFunc(r.prefixes, func(prefix string) bool { _, ok := location.Relative(prefix, name); return ok }) {
			return nil, fmt.Errorf("%s is %w", name, ErrNotAllowed)
		}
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
		return func(yield func(Object, error) bool) { yield(Object{}, err) }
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
