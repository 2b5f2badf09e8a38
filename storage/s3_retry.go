package storage

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/minwise/minwise/internal/store/location"
)

// An attempt is what one operation remembers between its requests.
type attempt struct {
	backoff
	region string // that of the last request
	// Each of these is tried only once, so that a server cannot keep the operation going round.
	moved, renewed bool
}

// wait prepares for the next request after a failure, or returns the error to give up with.
func (s *s3) wait(ctx context.Context, a *attempt, op, name string, cause error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	response, _ := errors.AsType[minio.ErrorResponse](cause)
	switch {
	case response.Region != "" && response.Region != a.region && !a.moved:
		a.moved = true
		s.setRegion(name, response.Region)
		return nil
	case expired(response) && !a.renewed && s.identity != nil:
		a.renewed = true
		s.identity.forget()
		return nil
	case transient(cause), a.mayHaveLostFolder(response):
		return s.pause(ctx, &a.backoff, op, name, cause)
	}
	return s.explain(op, name, cause)
}

// folderRetry is the patience with a key that the server takes for a folder.
const folderRetry = 2 * time.Second

// mayHaveLostFolder reports whether to try again a write that versitygw calls a folder. It says so
// also when deleting a neighbour took away the empty folder that the write had just made.
func (a *attempt) mayHaveLostFolder(response minio.ErrorResponse) bool {
	return response.Code == "ExistingObjectIsDirectory" && (a.since.IsZero() || time.Since(a.since) < folderRetry)
}

// retry repeats a request until it succeeds or there is no hope left.
func (s *s3) retry(ctx context.Context, op, name string, request func(c *minio.Core, bucket, key string) error) error {
	bucket, key := location.SplitS3(name)
	for a := new(attempt); ; {
		client, err := s.client(bucket, a)
		if err != nil {
			return err
		}
		err = request(client, bucket, key)
		if err == nil {
			return nil
		}
		if err := s.wait(ctx, a, op, name, err); err != nil {
			return err
		}
	}
}

func expired(response minio.ErrorResponse) bool {
	return response.Code == "ExpiredToken" || response.Code == "TokenRefreshRequired"
}

func transient(err error) bool {
	if failure, ok := errors.AsType[*identityError](err); ok {
		return failure.passing
	}
	if _, ok := errors.AsType[unaddressable](err); ok {
		return false
	}
	if response, ok := errors.AsType[minio.ErrorResponse](err); ok {
		switch response.Code {
		case "RequestTimeout", "SlowDown", "InternalError", "IncompleteBody", "ConditionalRequestConflict", "OperationAborted":
			return true
		}
		return passingStatus(response.StatusCode)
	}
	_, cutXML := errors.AsType[*xml.SyntaxError](err)
	return cutXML || passingFault(err)
}

// explain turns a final error into this package's terms.
func (s *s3) explain(op, name string, err error) error {
	const payer = "If its requester pays, set AWS_REQUEST_PAYER=requester to accept the charges"
	response, _ := errors.AsType[minio.ErrorResponse](err)
	switch {
	case response.Code == "NoSuchBucket":
		err = fmt.Errorf("there is no such bucket at %s", s.endpoint)
	case response.StatusCode == http.StatusNotFound && response.Code != "NoSuchUpload":
		err = fs.ErrNotExist
	case response.StatusCode == http.StatusRequestedRangeNotSatisfiable:
		err = io.ErrUnexpectedEOF
	case response.StatusCode == http.StatusPreconditionFailed && op == "write":
		err = fs.ErrExist
	case response.StatusCode == http.StatusPreconditionFailed || errors.Is(err, ErrChanged):
		return fmt.Errorf("%s %w", name, ErrChanged)
	case expired(response):
		err = fmt.Errorf("the AWS credentials have expired (%s): get new ones, and run the same command again", response.Code)
	case response.Code == "InvalidObjectState":
		err = errors.New("the object is archived, as in Glacier (InvalidObjectState): restore it, and run the same command again")
	case response.Code == "InvalidToken":
		err = errors.New("the AWS session token is not valid (InvalidToken): check AWS_SESSION_TOKEN or the profile")
	case response.StatusCode == http.StatusForbidden && s.identity == nil:
		err = fmt.Errorf("%w, and there are no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or AWS_PROFILE, "+
			"or pass --instance-role to use this machine's role", fs.ErrPermission)
	case response.Code == "AccessDenied" && !s.requesterPays:
		err = fmt.Errorf("%w (%s): check the AWS credentials and their rights to this bucket. %s", fs.ErrPermission, response.Code, payer)
	case response.StatusCode == http.StatusForbidden:
		err = fmt.Errorf("%w (%s): check the AWS credentials and their rights to this bucket", fs.ErrPermission, response.Code)
	}
	return fmt.Errorf("%s %s: %w", op, name, err)
}
