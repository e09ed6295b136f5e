// Package registry fetches schemas from a Schema Registry, and tells a schema that does not
// exist from a registry that does not answer.
package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"stowage/config"
	"stowage/internal/remote/connect"
)

const (
	// timeout bounds one request.
	timeout = 10 * time.Second
	// maxReferences bounds the requests for one schema.
	maxReferences = 1000
)

// ErrUnknown is in the error for a schema that the registry says it does not have. Any other
// error is an outage, which says nothing about the schema.
var ErrUnknown = errors.New("the registry has no such schema")

// A Client is safe for concurrent use.
type Client struct {
	url    string
	client *sr.Client
}

// New reads the certificates and the password, and connects to nothing.
func New(c config.SchemaRegistry) (*Client, error) {
	web, err := connect.Registry(c, timeout)
	if err != nil {
		return nil, err
	}
	client, err := sr.NewClient(sr.URLs(c.URL), sr.HTTPClient(web), sr.UserAgent("stowage"))
	return &Client{c.URL, client}, err
}

// A Schema is a registered text, with all that it refers to.
type Schema struct {
	Text string
	// References lists the direct and indirect ones, each after those that it needs.
	References []Reference
}

// A Reference is an Avro type or a Protobuf file that another schema names.
type Reference struct{ Name, Text string }

// Fetch returns the schema with an id.
func (c *Client) Fetch(ctx context.Context, id int) (Schema, error) {
	root, err := c.client.SchemaByID(ctx, id)
	if err == nil && root.Schema == "" {
		err = errNoSchema
	}
	if err != nil {
		return Schema{}, c.explain(fmt.Sprintf("schema %d", id), err)
	}
	schema, seen := Schema{Text: root.Schema}, map[sr.SchemaReference]bool{}
	var follow func(references []sr.SchemaReference) error
	follow = func(references []sr.SchemaReference) error {
		for _, ref := range references {
			if seen[ref] {
				continue
			}
			seen[ref] = true
			if len(seen) > maxReferences {
				return fmt.Errorf("schema %d: %w with at most %d references", id, ErrUnknown, maxReferences)
			}
			// Old records may need a version that has been deleted since.
			found, err := c.client.SchemaByVersion(sr.WithParams(ctx, sr.ShowDeleted), ref.Subject, ref.Version)
			if err == nil && found.Schema.Schema == "" {
				err = errNoSchema
			}
			if err != nil {
				return c.explain(fmt.Sprintf("version %d of %q, which schema %d refers to", ref.Version, ref.Subject, id), err)
			}
			if err := follow(found.References); err != nil {
				return err
			}
			schema.References = append(schema.References, Reference{ref.Name, found.Schema.Schema})
		}
		return nil
	}
	err = follow(root.References)
	return schema, err
}

var errNoSchema = errors.New("the answer holds no schema; check schema_registry.url")

// notFound holds the API's codes for a missing subject, version and schema. A 404 without one
// comes from a proxy or a wrong URL, and to believe it would reject every record.
var notFound = []int{40401, 40402, 40403}

func (c *Client) explain(what string, err error) error {
	if answer, ok := errors.AsType[*sr.ResponseError](err); ok {
		if answer.StatusCode == http.StatusNotFound && slices.Contains(notFound, answer.ErrorCode) {
			return fmt.Errorf("%s: %w", what, ErrUnknown)
		}
		// The body is left out: a proxy's may echo the request, with its password.
		err = fmt.Errorf("it answers %d %s; %s", answer.StatusCode, http.StatusText(answer.StatusCode),
			cmp.Or(advice[answer.StatusCode], "waiting for it"))
	}
	return fmt.Errorf("fetching %s from the registry at %s: %w", what, c.url, err)
}

var advice = map[int]string{
	http.StatusUnauthorized: "check schema_registry.username and password",
	http.StatusForbidden:    "give schema_registry.username the right to read schemas",
	http.StatusNotFound:     "check the path of schema_registry.url",
}
