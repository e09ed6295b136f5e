package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"stowage/consumer"
	"stowage/stream"
)

// A roll-up holds all its streams in memory at once.
const (
	maxPooledStreams = 1000
	maxPooledBytes   = 64 << 20
	loadsAtOnce      = 4
)

type rollUp struct {
	Match   string   `json:"match"`
	Streams []string `json:"streams"`
	stream.Pool
}

func (s *server) rollUp(ctx context.Context, kind string, query url.Values) (any, error) {
	if _, err := parseKind(kind); err != nil {
		return nil, err
	}
	q, err := parseWhatIf(query)
	if err != nil {
		return nil, err
	}
	if err := s.startSolve(ctx); err != nil {
		return nil, err
	}
	defer s.solves.Release(1)

	answer := rollUp{Match: cmp.Or(query.Get("match"), "*")}
	keys, next, err := s.scan(ctx, filter{kind: kind, pattern: answer.Match}, "", maxPooledStreams)
	if err != nil {
		return nil, err
	}
	if next != "" {
		return nil, fail(codeLimit, "a roll-up takes at most %d streams, from %d that start as the pattern does; narrow it", maxPooledStreams, maxScanned)
	}
	loaded, err := s.loadAll(ctx, keys)
	if err != nil {
		return nil, err
	}
	var streams [][]*stream.Stream
	members := stream.Estimate{Complete: true}
	for i, stored := range loaded {
		name := strings.TrimPrefix(keys[i], kind+"/")
		if stored.IsCluster() {
			return nil, fail(codeMismatch, "%s is a cluster, whose nodes and rules cannot be pooled with another stream; narrow the pattern", name)
		}
		if addMember(&members, name, stored); len(stored.Parts) > 0 {
			streams, answer.Streams = append(streams, stored.Parts), append(answer.Streams, name)
		}
	}
	if streams == nil {
		return nil, fail(codeNotFound, "no stream of %s matches %.256q", kind, answer.Match)
	}
	q.TimeLimit = s.options.Timeout / 2 // a rule's limit is meant for one stream
	answer.Pool, err = stream.RollUp(ctx, q, streams...)
	if member, ok := errors.AsType[*stream.MemberError](err); ok {
		err = fmt.Errorf("%s: %w", answer.Streams[member.Index], member.Err)
	}
	pooled := &answer.Pooled
	pooled.Stream, pooled.Rejected, pooled.Complete, pooled.Time = answer.Match, members.Rejected, pooled.Complete && members.Complete, now()
	pooled.Caveats = append(pooled.Caveats, members.Caveats...)
	if query.Has("plan") && !q.Plan {
		pooled.Plan = nil
	}
	return answer, err
}

// addMember adds to a pool's estimate what is saved beside one stream's summaries. Each caveat
// names its stream, since two streams may have the same.
func addMember(pool *stream.Estimate, name string, stored consumer.Stored) {
	var own stream.Estimate
	stored.Fill(&own)
	pool.Rejected, pool.Complete = pool.Rejected+own.Rejected, pool.Complete && (own.Complete || len(stored.Parts)+len(own.Caveats) == 0)
	for _, c := range own.Caveats {
		c.Detail = name + ": " + c.Detail
		pool.Caveats = append(pool.Caveats, c)
	}
}

// loadAll gives no parts for a stream that has gone since it was listed, or that a limit has refused.
func (s *server) loadAll(ctx context.Context, keys []string) ([]consumer.Stored, error) {
	loaded := make([]consumer.Stored, len(keys))
	var bytes atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(loadsAtOnce)
	for i, key := range keys {
		group.Go(func() (err error) {
			defer contain(&err)
			if err = ctx.Err(); err == nil {
				loaded[i], err = s.reader.Load(ctx, key)
			}
			if err != nil && !errors.Is(err, consumer.ErrNotFound) {
				return readFailed(key, err)
			}
			for _, part := range loaded[i].Parts {
				if bytes.Add(int64(part.MemoryBytes())) > maxPooledBytes {
					return fail(codeLimit, "a roll-up takes at most %d MiB of summaries; narrow the pattern", maxPooledBytes>>20)
				}
			}
			return nil
		})
	}
	return loaded, group.Wait()
}
