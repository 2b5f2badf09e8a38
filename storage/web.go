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

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/version"
)

// readOnly is the half of a Store that published data does not have.
type readOnly struct{}

func refuseWrite(name string) error {
	return fmt.Errorf("%s can only be read: write to a local folder or to s3://", location.Public(name))
}

func (readOnly) Create(_ context.Context, name string, _ Durability) (Writer, error) {
	return nil, refuseWrite(name)
}

func (readOnly) PutNew(_ context.Context, name string, _ []byte, _ Durability) error {
	return refuseWrite(name)
}

func (readOnly) Delete(_ context.Context, name string) error { return refuseWrite(name) }

// web reads files from HTTP servers. An object's version is its ETag and its time of modification.
type web struct {
	readOnly
	client *webClient
}

func (w web) request(address string) webRequest {
	return webRequest{name: location.Public(address), address: address, paced: true}
}

func (w web) Stat(ctx context.Context, name string) (Object, error) {
	request := w.request(name)
	object, err := w.client.probe(ctx, request)
	object.Name = name
	if err == nil && object.Version == "" {
		err = fmt.Errorf("%s: its server gives neither an ETag nor a Last-Modified, so a change could go unnoticed: %s", request.name, downloadIt)
	}
	return object, err
}

func (w web) Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	return w.client.open(ctx, w.request(object.Name), object, offset, length)
}

func (w web) List(_ context.Context, folder string) iter.Seq2[Object, error] {
	return failedList(fmt.Errorf("list %s: a web server has no listing: %w", location.Public(folder), fs.ErrNotExist))
}

func failedList(err error) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) { yield(Object{}, err) }
}

const downloadIt = "download the file, and name the copy"

var (
	errNoRanges = errors.New("its server cannot give byte ranges, which minwise needs to read a file again: " + downloadIt)
	errNoSize   = errors.New("its server does not give its size: " + downloadIt)
)

// emptyVersion is that of a file whose server refuses every range, and says no more.
const emptyVersion = "empty"

// contentRange returns where in a file a response starts, and the file's size.
func contentRange(response *http.Response) (start, size int64, err error) {
	if response.StatusCode == http.StatusOK && response.ContentLength >= 0 {
		return 0, response.ContentLength, nil
	}
	var last int64
	if _, err := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-%d/%d", &start, &last, &size); err != nil || last >= size {
		return 0, 0, errNoSize
	}
	return start, size, nil
}

// probe asks for a file's first byte, which shows its size, its version and that it can be read in ranges.
func (c *webClient) probe(ctx context.Context, request webRequest) (Object, error) {
	object := Object{Name: request.name}
	request.op, request.header = "stat", http.Header{"Range": {"bytes=0-0"}}
	var stated string
	err := c.retry(ctx, request, func(response *http.Response) (err error) {
		defer response.Body.Close()
		if response.StatusCode == http.StatusRequestedRangeNotSatisfiable {
			object.Version = emptyVersion
			stated = response.Header.Get("Content-Range")
			return nil
		}
		if path := response.Request.URL.Path; path == "" || strings.HasSuffix(path, "/") {
			return errors.New("it is a folder, which a web server cannot list: name its files, or list them with --input-list")
		}
		_, object.Size, err = contentRange(response)
		object.Version = version.OfWebFile(response.Header, object.Size)
		if err == nil && response.StatusCode == http.StatusOK && object.Size > 1 {
			return errNoRanges
		}
		_, _ = io.CopyN(io.Discard, response.Body, 2) // so that the connection is used again
		return err
	})
	if err == nil && object.Version == emptyVersion && stated != "bytes */0" {
		err = c.checkEmpty(ctx, request)
	}
	return object, err
}

// checkEmpty asks for the whole of a file whose first byte was refused. Some servers refuse every range.
func (c *webClient) checkEmpty(ctx context.Context, request webRequest) error {
	request.header = nil
	return c.retry(ctx, request, func(response *http.Response) error {
		defer response.Body.Close()
		n, err := io.ReadFull(response.Body, make([]byte, 1))
		switch {
		case n > 0 || response.StatusCode != http.StatusOK:
			return errNoRanges
		case errors.Is(err, io.EOF):
			return nil
		}
		return err
	})
}

// open reads a range. If object has a Version, that is one from probe.
func (c *webClient) open(ctx context.Context, request webRequest, object Object, offset, length int64) (io.ReadCloser, error) {
	request.op = "read"
	if object.Version == emptyVersion && length < 0 {
		length = 0
	}
	r := &rangeReader{ctx: ctx, object: object, offset: offset, left: length}
	r.wait = func(b *backoff, cause error) error { return c.wait(ctx, b, request, cause) }
	r.connect = func(r *rangeReader) error {
		request.header = http.Header{}
		if span := r.header(); span != "" {
			request.header.Set("Range", span)
		}
		// Only a strong ETag can match, and it need not if the version has another mark.
		if strings.HasPrefix(r.object.Version, `"`) && len(version.Marks(r.object.Version)) == 1 {
			request.header.Set("If-Match", r.object.Version)
		}
		return c.retry(ctx, request, func(response *http.Response) error {
			if err := accept(r, response); err != nil {
				_ = response.Body.Close()
				return err
			}
			r.body = response.Body
			if request.immutable {
				r.object.Version = ""
			}
			return nil
		})
	}
	return r.open()
}

// accept checks that a response has what is left of r's range, and pins r to its version.
func accept(r *rangeReader, response *http.Response) error {
	if response.StatusCode == http.StatusRequestedRangeNotSatisfiable {
		return errPastEnd
	}
	start, size, err := contentRange(response)
	found := version.OfWebFile(response.Header, size)
	switch {
	case r.object.Version != "" && !version.Same(found, r.object.Version):
		return ErrChanged
	case err != nil:
		return err
	case r.object.Size > 0 && size != r.object.Size:
		return ErrChanged
	case start != r.offset:
		return errNoRanges
	case r.offset+r.left > size:
		return errPastEnd
	}
	// Even an unpinned read must not resume in another version.
	r.object.Version, r.object.Size = cmp.Or(r.object.Version, found), size
	if r.left < 0 {
		r.left = size - r.offset
	}
	return nil
}
