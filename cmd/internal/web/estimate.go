package web

import (
	"context"
	"errors"
	"net/url"
	"time"

	"stowage/consumer"
	"stowage/snapshot"
	"stowage/stream"
)

// estimate answers with the published record where that is what was asked for, and
// otherwise solves the stream as it was last saved.
func (s *server) estimate(ctx context.Context, key string, query url.Values) (any, error) {
	name, err := parseKey(key)
	if err != nil {
		return nil, err
	}
	q, err := parseWhatIf(query)
	if err != nil {
		return nil, err
	}
	estimate, err := s.published(ctx, key, q)
	if estimate == nil && err == nil {
		estimate, err = s.solve(ctx, key, q)
	}
	if err != nil {
		return nil, err
	}
	answer := *estimate
	answer.Stream = name
	if query.Has("plan") && !q.Plan {
		answer.Plan = nil
	}
	return stream.Published(answer), nil
}

// published returns nil unless a published record answers q.
func (s *server) published(ctx context.Context, key string, q stream.Query) (*stream.Estimate, error) {
	if q.Capacity != nil || q.Machines != 0 || !q.Deadline.IsZero() || q.MaxItems != 0 || q.Types != nil || q.IgnoreRules || q.Plan || q.Distribution {
		return nil, nil
	}
	published, err := s.reader.Published(ctx, []string{key})
	if err != nil {
		return nil, readFailed(key, err)
	}
	return published[0], nil
}

func (s *server) solve(ctx context.Context, key string, q stream.Query) (*stream.Estimate, error) {
	var estimate stream.Estimate
	return &estimate, s.withStored(ctx, key, func(stored consumer.Stored) (err error) {
		if estimate, err = stored.Solve(ctx, q); errors.Is(err, snapshot.ErrUnsettled) {
			return readFailed(key, err)
		}
		estimate.Time = now()
		return err
	})
}

// withStored loads a stream and uses it. Loading decodes all of it, so that too takes the place of a solve.
func (s *server) withStored(ctx context.Context, key string, use func(consumer.Stored) error) error {
	if err := s.startSolve(ctx); err != nil {
		return err
	}
	defer s.solves.Release(1)
	stored, err := s.reader.Load(ctx, key)
	if err != nil {
		return readFailed(key, err)
	}
	return use(stored)
}

func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

type history struct {
	Points []consumer.Point `json:"points"`
}

func (s *server) history(ctx context.Context, key string, _ url.Values) (any, error) {
	if _, err := parseKey(key); err != nil {
		return nil, err
	}
	points, err := s.reader.History(ctx, key)
	if err != nil {
		return nil, readFailed(key, err)
	}
	if len(points) > 0 {
		return history{points}, nil
	}
	keys, err := s.reader.Keys(ctx, justBefore(key), 1)
	if err == nil && (len(keys) == 0 || keys[0] != key) {
		err = consumer.ErrNotFound
	}
	if err != nil {
		return nil, readFailed(key, err)
	}
	return history{[]consumer.Point{}}, nil
}
