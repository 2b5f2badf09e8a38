package storage

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"

	"github.com/minio/minio-go/v7"

	"github.com/minwise/minwise/internal/store/location"
)

func (s *s3) Delete(ctx context.Context, name string) error {
	err := s.retry(ctx, "delete", name, func(c *minio.Core, bucket, key string) error {
		return c.RemoveObject(ctx, bucket, key, minio.RemoveObjectOptions{})
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// DeleteBatch deletes up to 1,000 objects of one bucket with one request. The error is
// errors.ErrUnsupported if the store has no such request.
func (s *s3) DeleteBatch(ctx context.Context, names []string) error {
	if s.noBatches.Load() {
		return errors.ErrUnsupported
	}
	batch := make([]minio.ObjectInfo, len(names))
	for i, name := range names {
		_, batch[i].Key = location.SplitS3(name)
	}
	err := s.retry(ctx, "delete", names[0], func(c *minio.Core, bucket, _ string) error {
		results, err := c.RemoveObjectsWithIter(ctx, bucket, slices.Values(batch), minio.RemoveObjectsOptions{})
		if err != nil {
			return err
		}
		for result := range results {
			if minio.ToErrorResponse(result.Err).Code != "NoSuchKey" {
				err = cmp.Or(err, result.Err)
			}
		}
		// A cancelled call has no results.
		return cmp.Or(err, ctx.Err())
	})
	response, _ := errors.AsType[minio.ErrorResponse](err)
	switch response.StatusCode {
	case http.StatusNotImplemented, http.StatusMethodNotAllowed, http.StatusBadRequest:
		s.noBatches.Store(true)
		return errors.ErrUnsupported
	}
	return err
}
