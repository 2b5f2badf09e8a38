package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

const (
	maxRedirects = 10
	maxShortcuts = 4096
	// longestLimit is the longest that a server may ask a client to wait.
	longestLimit = 15 * time.Minute
)

// errPastEnd is final, unlike a body that is cut.
var errPastEnd = errors.New("the range is past the end")

// A webClient makes GET requests, follows their redirects within what is allowed, and obeys rate limits.
type webClient struct {
	options   Options
	transport *http.Transport
	// allowed reports whether an address may be requested.
	allowed func(address string) bool

	mu      sync.Mutex
	servers map[string]*webServer // by origin
	// shortcuts holds where the addresses of immutable files led, by address.
	shortcuts map[string]*url.URL
}

type webServer struct {
	server
	pace      *pace
	notBefore time.Time // when its rate limit ends; guarded by the client's mu
}

// A webRequest is for an address, on behalf of the object that its errors name.
type webRequest struct {
	op, name, address string
	header            http.Header
	// token goes to the origin of address, and to no other.
	token string
	// immutable says that the content cannot change. So versions are not compared, and the end of
	// its redirects is used again for as long as it answers.
	immutable bool
	// paced says that the default of Options.WebRate applies.
	paced bool
	// own, if set, tells of the redirects that stay with the object, and so need not be allowed by name.
	own func(*url.URL) bool
}

// A statusError is an answer that is not content.
type statusError struct {
	status int
	// code and message are the Hub's X-Error-Code and X-Error-Message.
	code, message string
}

func (e *statusError) Error() string {
	text := fmt.Sprintf("the server answered %d %s", e.status, http.StatusText(e.status))
	if e.message != "" {
		text += fmt.Sprintf(" (%.300q)", location.WithoutQueries(e.message))
	}
	return text
}

func origin(u *url.URL) string { return u.Scheme + "://" + u.Host }

func (c *webClient) server(address string) *webServer {
	if u, err := url.Parse(address); err == nil {
		address = origin(u)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.servers[address] == nil {
		c.servers[address] = &webServer{
			server: server{options: c.options, address: address, advice: "check the address, or try again later"},
			pace:   newPace(cmp.Or(c.options.WebRate, defaultWebRate)),
		}
	}
	return c.servers[address]
}

// retry repeats a request until use accepts its response, or there is no hope left. use closes the body or keeps it.
func (c *webClient) retry(ctx context.Context, request webRequest, use func(*http.Response) error) error {
	for b := new(backoff); ; {
		response, err := c.follow(ctx, request) //nolint:bodyclose // use does
		if err == nil {
			err = use(response)
		}
		if err == nil {
			return nil
		}
		if err := c.wait(ctx, b, request, err); err != nil {
			return err
		}
	}
}

// wait sleeps after a failure, or returns the error to give up with.
func (c *webClient) wait(ctx context.Context, b *backoff, request webRequest, cause error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	answer, answered := errors.AsType[*statusError](cause)
	switch {
	case answered && passingStatus(answer.status), !answered && passingFault(cause):
		return c.server(request.address).pause(ctx, b, request.op, request.name, cause)
	case errors.Is(cause, ErrChanged), answered && answer.status == http.StatusPreconditionFailed:
		return fmt.Errorf("%s %w", request.name, ErrChanged)
	case errors.Is(cause, errPastEnd):
		cause = io.ErrUnexpectedEOF
	case answered && (answer.status == http.StatusNotFound || answer.status == http.StatusGone):
		cause = fmt.Errorf("%w (%w)", fs.ErrNotExist, cause)
	case answered && request.paced:
		cause = fmt.Errorf("%w%s", cause, refusalAdvice(request.address, answer.status))
	}
	return fmt.Errorf("%s %s: %w", request.op, request.name, cause)
}

func refusalAdvice(address string, status int) string {
	_, query := location.CutQuery(address)
	switch {
	case query != "" && (status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden):
		return ": if its signature has expired, run the same command with a renewed address, and the job resumes"
	case status == http.StatusForbidden:
		return ": if it blocks fast clients, wait, and run the same command with a lower --web-rate; a signed address needs its query"
	}
	return ""
}

// follow returns the response at the end of a request's redirects, if its status is 200, 206 or 416.
func (c *webClient) follow(ctx context.Context, request webRequest) (*http.Response, error) {
	first, err := url.Parse(request.address)
	if err != nil {
		return nil, errors.New("it is not a valid address")
	}
	if shortcut := c.shortcut(request.address); shortcut != nil {
		response, err := c.followFrom(ctx, request, first, shortcut)
		if answer, ok := errors.AsType[*statusError](err); !ok || passingStatus(answer.status) {
			return response, err
		}
		c.setShortcut(request.address, nil) // its signature has expired
	}
	response, err := c.followFrom(ctx, request, first, first)
	if err == nil && request.immutable && response.Request.URL != first {
		c.setShortcut(request.address, response.Request.URL)
	}
	return response, err
}

func (c *webClient) shortcut(address string) *url.URL {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shortcuts[address]
}

func (c *webClient) setShortcut(address string, to *url.URL) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shortcuts == nil || len(c.shortcuts) >= maxShortcuts {
		c.shortcuts = map[string]*url.URL{}
	}
	c.shortcuts[address] = to
}

// followFrom starts at target, which is the request's first address or where that led before.
func (c *webClient) followFrom(ctx context.Context, request webRequest, first, target *url.URL) (*http.Response, error) {
	for range maxRedirects {
		response, err := c.send(ctx, request, target, origin(target) == origin(first))
		if err != nil {
			return nil, err
		}
		switch response.StatusCode {
		case http.StatusOK, http.StatusPartialContent, http.StatusRequestedRangeNotSatisfiable:
			return response, nil
		}
		_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // so that the connection is used again
		_ = response.Body.Close()
		next, err := response.Location()
		if response.StatusCode/100 != 3 || err != nil {
			return nil, c.refusal(target, response)
		}
		if err := c.checkRedirect(request, target, next); err != nil {
			return nil, err
		}
		target = next
	}
	return nil, fmt.Errorf("it redirects more than %d times", maxRedirects)
}

func (c *webClient) checkRedirect(request webRequest, from, to *url.URL) error {
	// The query is not shown, since it may be a signature.
	shown := origin(to) + to.EscapedPath()
	switch {
	case to.Scheme != "https" && (to.Scheme != "http" || from.Scheme == "https"):
		return fmt.Errorf("it redirects to %s, which is not HTTPS", shown)
	case request.own != nil && request.own(to), c.allowed(shown):
		return nil
	}
	return fmt.Errorf("it redirects to %s, which is %w: add %s to --allow", shown, ErrNotAllowed, origin(to))
}

func (c *webClient) send(ctx context.Context, request webRequest, target *url.URL, withToken bool) (*http.Response, error) {
	server := c.server(origin(target))
	c.mu.Lock()
	limited := time.Until(server.notBefore)
	c.mu.Unlock()
	if limited > 0 {
		if err := sleep(ctx, limited); err != nil {
			return nil, err
		}
	}
	r := (&http.Request{Method: http.MethodGet, URL: target, Header: http.Header{"User-Agent": {"minwise"}, "Accept-Encoding": {"identity"}}}).WithContext(ctx)
	maps.Copy(r.Header, request.header)
	if withToken && request.token != "" {
		r.Header.Set("Authorization", "Bearer "+request.token)
	}
	meter.From(ctx).Requests.Add(1)
	roundTrip := c.transport.RoundTrip
	if request.paced || c.options.WebRate > 0 {
		roundTrip = func(r *http.Request) (*http.Response, error) { return server.pace.send(c.transport, r) }
	}
	response, err := roundTrip(r)
	if err != nil {
		return nil, err
	}
	server.answered.Store(true)
	return response, nil
}

// refusal notes how long a server asks all requests to wait, and returns its answer as an error.
func (c *webClient) refusal(target *url.URL, response *http.Response) error {
	answer := &statusError{response.StatusCode, response.Header.Get("X-Error-Code"), response.Header.Get("X-Error-Message")}
	wait := askedWait(response)
	if wait <= 0 || !passingStatus(answer.status) {
		return answer
	}
	if wait > longestLimit {
		return fmt.Errorf("%w: %s asks for no requests for %s: run the same command again after that", ErrUnavailable, origin(target), wait.Round(time.Second))
	}
	c.options.Logger.Warn("waiting for a rate limit", "server", origin(target), "for", wait)
	server, until := c.server(origin(target)), time.Now().Add(wait)
	c.mu.Lock()
	defer c.mu.Unlock()
	if until.After(server.notBefore) {
		server.notBefore = until
	}
	return answer
}

// limitReset finds the seconds left of a window in the Hub's RateLimit header.
var limitReset = regexp.MustCompile(`;\s*t=(\d+)`)

func askedWait(response *http.Response) time.Duration {
	asked := response.Header.Get("Retry-After")
	if date, err := http.ParseTime(asked); err == nil {
		return time.Until(date)
	}
	if reset := limitReset.FindStringSubmatch(response.Header.Get("RateLimit")); asked == "" && reset != nil && response.StatusCode == http.StatusTooManyRequests {
		asked = reset[1]
	}
	seconds, _ := strconv.ParseInt(asked, 10, 32) // 0 if there is none
	return time.Duration(seconds) * time.Second
}
