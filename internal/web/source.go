// Package web is the worker's read-only HTTP API and its dashboard. It knows streams
// only through a [Source], so every worker answers for every stream.
package web

import (
	"context"
	"errors"
	"time"

	"stowage/stream"
)

// ErrNotFound is a Source's error for a stream that it does not hold.
var ErrNotFound = errors.New("no such stream")

// A Source gives the saved state of all streams. It is used from many goroutines.
// A key is "items/<stream>" or "jobs/<stream>". Any error but ErrNotFound is answered
// with 503 and logged.
type Source interface {
	// Keys returns, in byte order, the first keys that are greater than after. It returns
	// fewer than limit only when there are no more.
	Keys(ctx context.Context, after string, limit int) ([]string, error)
	// Published returns the last published estimate of each key, or nil where there is none.
	Published(ctx context.Context, keys []string) ([]*stream.Estimate, error)
	// History returns a stream's recently published intervals, oldest first.
	History(ctx context.Context, key string) ([]Point, error)
	// Load returns all the parts of a stream, or fails.
	Load(ctx context.Context, key string) (Stored, error)
}

// Stored is a stream as it was last saved.
type Stored struct {
	Parts    []*stream.Stream // decoded under the current rule, for the caller alone
	Rejected int64
	Complete bool
	Offsets  map[int32]int64
}

// A Point is one published interval.
type Point struct {
	Time       time.Time `json:"time"`
	Estimate   float64   `json:"estimate"`
	LowerBound float64   `json:"lower_bound"`
	Items      int64     `json:"items"`
}
