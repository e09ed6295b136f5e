// Package web is the worker's read-only HTTP API and its dashboard. It knows streams only
// through the read side of package consumer, so every worker answers for every stream.
package web

import (
	"context"

	"stowage/consumer"
	"stowage/stream"
)

// A Reader is a [consumer.Reader], or a stand-in for one. Any error but
// [consumer.ErrNotFound] is answered with 503 and logged.
type Reader interface {
	Keys(ctx context.Context, after string, limit int) ([]string, error)
	Published(ctx context.Context, keys []string) ([]*stream.Estimate, error)
	History(ctx context.Context, key string) ([]consumer.Point, error)
	Load(ctx context.Context, key string) (consumer.Stored, error)
}
