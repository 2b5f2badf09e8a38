package storage

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/version"
)

// The planning of a job looks a branch up once. For any other caller it is looked up again when it
// has gone unused for pinIdle, or after pinLife, so that a process that lives long sees new commits.
const (
	pinIdle = 10 * time.Second
	pinLife = 30 * time.Minute
)

// hub reads datasets from the Hugging Face Hub. An object's version is a commit, from which
// it is read wherever its branch has moved since.
type hub struct {
	readOnly
	client   *webClient
	endpoint *url.URL
	// tokenSource says where token was found.
	token, tokenSource string

	pins sync.Map // a *pin for each location.HubName without a path
}

type pin struct {
	sync.Mutex
	commit     string
	made, used time.Time
}

func newHub(client *webClient) (*hub, error) {
	endpoint, err := url.Parse(strings.TrimRight(cmp.Or(os.Getenv("HF_ENDPOINT"), "https://huggingface.co"), "/"))
	if err != nil || endpoint.Host == "" || endpoint.User != nil || !location.IsWeb(endpoint.String()) {
		return nil, errors.New("HF_ENDPOINT must have the form https://HOST[:PORT][/PATH]")
	}
	token, source, err := hubToken()
	if err != nil {
		return nil, err
	}
	return &hub{client: client, endpoint: endpoint, token: token, tokenSource: source}, nil
}

func escapePath(path string) string { return (&url.URL{Path: path}).EscapedPath() }

// request asks for a path below the endpoint. Redirects within the same dataset are its own.
func (h *hub) request(op, name, repository, path string) webRequest {
	own := func(u *url.URL) bool {
		return origin(u) == origin(h.endpoint) && strings.Contains(u.Path, "/datasets/"+repository+"/") && !location.Climbs(u.Path)
	}
	return webRequest{op: op, name: name, address: h.endpoint.String() + path, token: h.token, own: own}
}

func (h *hub) file(name string, parts location.HubName, commit string) webRequest {
	request := h.request("read", name, parts.Repository, "/datasets/"+escapePath(parts.Repository)+"/resolve/"+commit+"/"+escapePath(parts.Path))
	// A commit's files cannot change, whichever server the Hub sends the request on to.
	request.immutable = true
	return request
}

// getJSON decodes an answer of the API, and returns the address of its next page.
func (h *hub) getJSON(ctx context.Context, request webRequest, v any) (next *url.URL, err error) {
	err = h.client.retry(ctx, request, func(response *http.Response) error {
		defer response.Body.Close()
		body, err := io.ReadAll(io.LimitReader(response.Body, 256<<20))
		if err != nil {
			return err
		}
		if json.Unmarshal(body, v) != nil {
			return fmt.Errorf("%s does not answer as the Hub does: check HF_ENDPOINT", origin(h.endpoint))
		}
		if link := nextLink.FindStringSubmatch(strings.Join(response.Header.Values("Link"), ",")); link != nil {
			next, err = response.Request.URL.Parse(link[1])
		}
		if err != nil {
			return errors.New("the address of its next page is not valid")
		}
		return nil
	})
	return next, h.explain(err)
}

var (
	nextLink   = regexp.MustCompile(`<([^>]*)>[^,<]*\brel="?next\b`)
	commitHash = regexp.MustCompile(`^[0-9a-zA-Z]+$`)
)

// explain keeps a dataset that cannot be had from passing for an empty one.
func (h *hub) explain(err error) error {
	answer, ok := errors.AsType[*statusError](err)
	if !ok {
		return err
	}
	advice := "if it is private or gated, set HF_TOKEN or run hf auth login"
	if h.token != "" {
		advice = "check that " + h.tokenSource + " is valid and may read it"
	}
	switch {
	case answer.code == "GatedRepo":
		return fmt.Errorf("%s: the dataset is gated: accept its terms on its page, and %s", err.Error(), advice)
	case answer.code == "RevisionNotFound":
		return fmt.Errorf("%s: the dataset has no such revision", err.Error())
	case answer.code == "RepoNotFound", answer.status == http.StatusUnauthorized, answer.status == http.StatusForbidden:
		return fmt.Errorf("%s: check the dataset's name, and %s", err.Error(), advice)
	}
	return err
}

// resolve returns the parts of a name, and the commit that its revision stands for.
func (h *hub) resolve(ctx context.Context, name string) (parts location.HubName, commit string, err error) {
	parts, err = location.SplitHub(name)
	if err != nil {
		return parts, "", err
	}
	key := location.HubName{Repository: parts.Repository, Revision: parts.Revision}
	ofJob := version.Pins(ctx)
	found, _ := cmp.Or(ofJob, &h.pins).LoadOrStore(key, new(pin))
	p := found.(*pin)

	p.Lock()
	defer p.Unlock()
	stale := time.Since(p.used) > pinIdle || time.Since(p.made) > pinLife
	if p.commit == "" || stale && ofJob == nil {
		var answer struct{ SHA string }
		path := "/api/datasets/" + escapePath(parts.Repository) + "/revision/" + url.PathEscape(parts.Revision) + "?expand=sha"
		_, err := h.getJSON(ctx, h.request("find", name, parts.Repository, path), &answer)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return parts, "", fmt.Errorf("%s: there is no such dataset or revision at %s", name, origin(h.endpoint))
		case err != nil:
			return parts, "", err
		case !commitHash.MatchString(answer.SHA):
			return parts, "", fmt.Errorf("%s: %s names no commit for it: check HF_ENDPOINT", name, origin(h.endpoint))
		}
		p.commit, p.made = answer.SHA, time.Now()
	}
	p.used = time.Now()
	return parts, p.commit, nil
}

func (h *hub) Stat(ctx context.Context, name string) (Object, error) {
	parts, commit, err := h.resolve(ctx, name)
	if err != nil {
		return Object{}, err
	}
	if parts.Path == "" {
		return Object{}, fmt.Errorf("stat %s: %w", name, fs.ErrNotExist)
	}
	object, err := h.client.probe(ctx, h.file(name, parts, commit))
	object.Version = commit
	return object, h.explain(err)
}

func (h *hub) Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	parts, err := location.SplitHub(object.Name)
	commit := object.Version
	if commit == "" {
		parts, commit, err = h.resolve(ctx, object.Name)
	}
	if err != nil {
		return nil, err
	}
	request := h.file(object.Name, parts, url.PathEscape(commit))
	r, err := h.client.open(ctx, request, Object{Name: object.Name, Size: object.Size}, offset, length)
	return r, h.explain(err)
}

func (h *hub) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		objects, err := h.list(ctx, folder)
		if err != nil {
			yield(Object{}, err)
			return
		}
		yieldSorted(objects, yield)
	}
}

// yieldSorted is for the stores that list in no order.
func yieldSorted(objects []Object, yield func(Object, error) bool) {
	slices.SortFunc(objects, func(a, b Object) int { return strings.Compare(a.Name, b.Name) })
	for _, object := range objects {
		if !yield(object, nil) {
			return
		}
	}
}

func (h *hub) list(ctx context.Context, folder string) (objects []Object, err error) {
	parts, commit, err := h.resolve(ctx, folder)
	if err != nil {
		return nil, err
	}
	tree := strings.TrimSuffix("/api/datasets/"+escapePath(parts.Repository)+"/tree/"+commit+"/"+escapePath(parts.Path), "/")
	request := h.request("list", folder, parts.Repository, tree+"?recursive=true")
	for asked := map[string]bool{}; ; {
		if asked[request.address] {
			return nil, fmt.Errorf("list %s: its pages lead in a circle: check HF_ENDPOINT", folder)
		}
		asked[request.address] = true
		var page []struct {
			Type, Path string
			Size       int64
		}
		next, err := h.getJSON(ctx, request, &page)
		if errors.Is(err, fs.ErrNotExist) && len(objects) > 0 {
			return nil, fmt.Errorf("the listing broke off: %s", err.Error())
		}
		if err != nil {
			return nil, err
		}
		for _, entry := range page {
			if below, ok := strings.CutPrefix("/"+entry.Path, location.Join("/"+parts.Path)); ok && entry.Type == "file" {
				objects = append(objects, Object{Name: location.Join(folder, below), Size: entry.Size, Version: commit})
			}
		}
		if next == nil {
			return objects, h.measureEmpty(ctx, objects)
		}
		request.address = next.String()
		if !request.own(next) {
			// A mirror may pass on the Hub's own links, to which the token must not go.
			request.address = h.endpoint.String() + tree + "?" + next.RawQuery
		}
	}
}

// measureEmpty asks for the size of each file that a listing calls empty, as some mirrors do with
// those whose size they do not know.
func (h *hub) measureEmpty(ctx context.Context, objects []Object) error {
	for i, object := range objects {
		if object.Size > 0 {
			continue
		}
		parts, err := location.SplitHub(object.Name)
		if err != nil {
			return err
		}
		found, err := h.client.probe(ctx, h.file(object.Name, parts, object.Version))
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("the listing names a file that is not there: %s", err.Error())
		} else if err != nil {
			return h.explain(err)
		}
		objects[i].Size = found.Size
	}
	return nil
}
