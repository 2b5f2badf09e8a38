package storage

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/minwise/minwise/internal/store/meter"
)

// googleCondition is how Google Cloud Storage spells If-None-Match: *, which it ignores on writes.
// Every conditional write has both, so that no process needs to know which store it is talking to.
const googleCondition = "X-Goog-If-Generation-Match"

// An s3Transport counts the requests for one region, and makes the changes to them that minio-go has
// no option for.
type s3Transport struct {
	store  *s3
	region string
}

func (t s3Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	conditional := r.Method == http.MethodPut && r.Header.Get("If-None-Match") == "*"
	target, err := t.corrected(r.URL)
	if err != nil {
		return nil, unaddressable{err}
	}
	// A directory bucket is signed for in another way, and needs none of these changes.
	amendable := t.store.identity == nil || strings.Contains(r.Header.Get("Authorization"), "/s3/aws4_request")
	if amendable && (conditional || t.store.requesterPays || target != nil) {
		r, err = t.amend(r, target, conditional)
		if err != nil {
			return nil, err
		}
	}
	response, err := t.send(r)
	if err != nil {
		return nil, err
	}
	t.store.answered.Store(true)
	// minio-go fails on an Expires that is no date, such as the customary 0.
	response.Header.Del("Expires")
	if conditional && response.StatusCode == http.StatusBadRequest && !t.store.google.Load() {
		t.noteGoogle(response)
	}
	return response, nil
}

// An unaddressable error says that no host is known for a request, so that no retry can help.
type unaddressable struct{ error }

// send gets an object as it is stored. Google unpacks one with Content-Encoding: gzip, and drops its
// ETag, unless gzip is accepted. Other stores are not told so, since some would pack a plain object.
func (t s3Transport) send(r *http.Request) (*http.Response, error) {
	roundTrip := func(r *http.Request) (*http.Response, error) {
		meter.From(r.Context()).Requests.Add(1)
		return t.store.transport.RoundTrip(r)
	}
	readsObject := (r.Method == http.MethodGet || r.Method == http.MethodHead) && r.URL.RawQuery == ""
	if !readsObject {
		return roundTrip(r)
	}
	if !t.store.google.Load() {
		response, err := roundTrip(r)
		if err != nil || !wasUnpacked(response) {
			return response, err
		}
		_ = response.Body.Close()
	}
	r = r.Clone(r.Context())
	r.Header.Set("Accept-Encoding", "gzip") // which no signature covers
	return roundTrip(r)
}

func wasUnpacked(response *http.Response) bool {
	if response.StatusCode/100 != 2 || response.Header.Get("Content-Encoding") != "" {
		return false
	}
	return response.Header.Get("X-Goog-Stored-Content-Encoding") == "gzip" || response.Header.Get("ETag") == ""
}

// noteGoogle looks for Google's refusal of a request with both its own headers and Amazon's,
// and turns that into an answer that is retried.
func (t s3Transport) noteGoogle(response *http.Response) {
	body, _ := io.ReadAll(io.LimitReader(response.Body, 64<<10)) // minio-go reports what is there
	_ = response.Body.Close()
	response.Body = io.NopCloser(bytes.NewReader(body))
	if bytes.Contains(body, []byte("both x-amz and x-goog")) {
		t.store.google.Store(true)
		response.StatusCode = http.StatusServiceUnavailable
	}
}

// amend returns a copy of a request with more headers, and another target unless that is nil, signed again.
func (t s3Transport) amend(r *http.Request, target *url.URL, conditional bool) (*http.Request, error) {
	r = r.Clone(r.Context())
	if target != nil {
		r.URL, r.Host = target, target.Host
	}
	if conditional {
		r.Header.Set(googleCondition, "0")
	}
	if t.store.identity == nil {
		return r, nil
	}
	if t.store.requesterPays {
		r.Header.Set("X-Amz-Request-Payer", "requester")
	}
	keys, err := t.store.identity.source.Retrieve(context.WithoutCancel(r.Context()))
	if err != nil {
		return nil, newIdentityError(err)
	}
	if conditional && t.store.google.Load() {
		signForGoogle(r, keys.AccessKeyID, keys.SecretAccessKey, time.Now())
		return r, nil
	}
	return signer.SignV4(*r, keys.AccessKeyID, keys.SecretAccessKey, keys.SessionToken, t.region), nil
}

// signForGoogle replaces Amazon's headers and signature with Google's own V4 signature by an HMAC key.
func signForGoogle(r *http.Request, key, secret string, now time.Time) {
	const algorithm, payload = "GOOG4-HMAC-SHA256", "UNSIGNED-PAYLOAD"
	for name := range r.Header {
		if strings.HasPrefix(name, "X-Amz-") || name == "If-None-Match" {
			r.Header.Del(name)
		}
	}
	stamp := now.UTC().Format("20060102T150405Z")
	r.Header.Set("X-Goog-Content-Sha256", payload)
	r.Header.Set("X-Goog-Date", stamp)

	const signedNames = "host;x-goog-content-sha256;x-goog-date;x-goog-if-generation-match"
	headers := fmt.Sprintf("host:%s\nx-goog-content-sha256:%s\nx-goog-date:%s\nx-goog-if-generation-match:0\n", r.Host, payload, stamp)
	canonical := strings.Join([]string{r.Method, s3utils.EncodePath(r.URL.Path), r.URL.RawQuery, headers, signedNames, payload}, "\n")
	scope := []string{stamp[:len("20060102")], "auto", "storage", "goog4_request"}
	toSign := fmt.Sprintf("%s\n%s\n%s\n%x", algorithm, stamp, strings.Join(scope, "/"), sha256.Sum256([]byte(canonical)))

	signature := []byte("GOOG4" + secret)
	for _, part := range append(scope, toSign) {
		mac := hmac.New(sha256.New, signature)
		mac.Write([]byte(part))
		signature = mac.Sum(nil)
	}
	r.Header.Set("Authorization", fmt.Sprintf("%s Credential=%s/%s, SignedHeaders=%s, Signature=%x",
		algorithm, key, strings.Join(scope, "/"), signedNames, signature))
}
