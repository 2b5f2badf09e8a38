package storage

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"math"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// Common Crawl blocks clients that are much faster than this.
	defaultWebRate = 10
	// A server sends usualTransfers answers at once, or at a higher rate up to mostTransfers.
	usualTransfers = 8
	mostTransfers  = 256
	// An answer that goes unread for idleTransfer is no longer counted. Otherwise readers that
	// each need a second answer, as for two columns of a table, would wait for each other for ever.
	idleTransfer = time.Second
	// A smallAnswer is read at once, so that a file opened ahead of its turn holds no connection.
	smallAnswer = 128 << 10
)

// A pace limits the requests to one server, and the answers that it sends at once.
type pace struct {
	requests  *rate.Limiter
	transfers chan struct{}
}

func newPace(perSecond float64) *pace {
	burst := int(min(math.Ceil(perSecond), mostTransfers))
	transfers := burst
	if perSecond <= defaultWebRate {
		transfers = min(burst, usualTransfers)
	}
	return &pace{rate.NewLimiter(rate.Limit(perSecond), burst), make(chan struct{}, transfers)}
}

// send makes a request when its turn has come.
func (p *pace) send(transport http.RoundTripper, request *http.Request) (*http.Response, error) {
	if err := p.await(request.Context()); err != nil {
		return nil, err
	}
	release := sync.OnceFunc(func() { <-p.transfers })
	response, err := transport.RoundTrip(request)
	if err != nil {
		release()
		return nil, err
	}
	if response.ContentLength < 0 || response.ContentLength > smallAnswer {
		response.Body = &transfer{response.Body, release, time.AfterFunc(idleTransfer, release)}
		return response, nil
	}
	defer release()
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	// What came before a failure is passed on, so that the next request can resume after it.
	response.Body = io.NopCloser(io.MultiReader(bytes.NewReader(content), ending{cmp.Or(err, io.EOF)}))
	return response, nil
}

// An ending is a reader that has only its error to give.
type ending struct{ err error }

func (e ending) Read([]byte) (int, error) { return 0, e.err }

func (p *pace) await(ctx context.Context) error {
	select {
	case p.transfers <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	err := sleep(ctx, p.requests.Reserve().Delay())
	if err != nil {
		<-p.transfers
	}
	return err
}

// A transfer is the body of an answer, which counts against its server's limit.
type transfer struct {
	body    io.ReadCloser
	release func()
	idle    *time.Timer
}

func (t *transfer) Read(p []byte) (int, error) {
	t.idle.Stop()
	n, err := t.body.Read(p)
	if err != nil {
		t.release()
	} else {
		t.idle.Reset(idleTransfer)
	}
	return n, err
}

func (t *transfer) Close() error {
	t.idle.Stop()
	defer t.release()
	return t.body.Close()
}
