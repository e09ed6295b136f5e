package consumer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"stowage/config"
	"stowage/consumer/internal/publish"
	"stowage/consumer/internal/published"
	"stowage/consumer/internal/saved"
	"stowage/internal/base/caveat"
	"stowage/snapshot"
	"stowage/stream"
)

// ErrNotFound means that the group holds no such stream: it never had a record, was reset
// or has expired. Test for it with [errors.Is].
var ErrNotFound = errors.New("no such stream")

// kinds are in the order of their names, and so of their keys.
var kinds = [...]stream.Kind{stream.Items, stream.Jobs}

// A Reader answers for every stream of a group, whichever worker owns it. It reads Redis
// alone, so it sees only what is saved, and works while Kafka is away. It is safe for
// concurrent use. Get one from [Worker.Reader].
//
// A key is "items/STREAM" or "jobs/STREAM", as on the estimates topic. Any error but
// [ErrNotFound] means that there is no answer now, and may be one later.
type Reader struct {
	config    *config.Config
	saved     map[stream.Kind]*saved.Reader
	published map[stream.Kind]published.Store
	digests   publish.RuleDigests
}

// Stored is a stream as it was last saved. Ask a what-if with [Stored.Solve], or give Parts to [stream.Solve].
type Stored struct {
	// Parts are decoded under this worker's rule, one for each partition that holds the
	// stream. They are the caller's own. Solve them together: one alone is not the stream.
	// A cluster has none, since no summary describes its objects.
	Parts []*stream.Stream
	// These are the fields of the stream's [stream.Estimate] that Solve leaves to its caller.
	Rejected      int64
	Complete      bool
	Offsets       map[int32]int64
	SourceOffsets map[string]int64
	Since         time.Time
	// Rejections are the stream's last few, newest first.
	Rejections []Rejection

	caveats []stream.Caveat
	cluster func(context.Context, stream.Query) (stream.Estimate, error) // nil for any other stream
}

// IsCluster reports whether the stream is that of a source of format kubernetes.
func (s Stored) IsCluster() bool { return s.cluster != nil }

// Solve answers a query, for a cluster too, and fills the estimate as [Stored.Fill] does. The first call for a
// cluster reads all its objects, which the worker then keeps in memory. If they cannot be read now, the error
// wraps [snapshot.ErrUnsettled].
func (s Stored) Solve(ctx context.Context, q stream.Query) (e stream.Estimate, err error) {
	if s.IsCluster() {
		e, err = s.cluster(ctx, q)
	} else {
		e, err = stream.Solve(ctx, q, s.Parts...)
	}
	if errors.Is(err, saved.ErrUnread) && !errors.Is(err, snapshot.ErrUnsettled) {
		err = fmt.Errorf("%w: %w", snapshot.ErrUnsettled, err)
	}
	s.Fill(&e)
	return e, err
}

// A Rejection says why one record was not taken. The rejects topic has the record itself.
type Rejection struct {
	Time      time.Time     `json:"time"` // when it was read
	Topic     string        `json:"topic"`
	Partition int32         `json:"partition"`
	Offset    int64         `json:"offset"`
	Reason    stream.Reason `json:"reason"`
	Detail    string        `json:"detail"` // for people; it may quote the record
}

// recentRejections is the most that a Stored has.
const recentRejections = 20

func rejectionsOf(s saved.Stream) (all []Rejection) {
	for _, part := range s.Parts {
		for _, r := range slices.Backward(part.Rejections) {
			all = append(all, Rejection{time.UnixMilli(r.Time).UTC(), part.Partition.Topic, part.Partition.Number, r.Offset, stream.Reason(r.Reason), r.Detail})
		}
	}
	slices.SortStableFunc(all, func(a, b Rejection) int { return b.Time.Compare(a.Time) })
	return all[:min(len(all), recentRejections)]
}

// Fill sets the fields of an estimate that [stream.Solve] leaves to its caller, but for its
// Stream and Time. It adds the caveats of what is saved to those of the solve.
func (s Stored) Fill(e *stream.Estimate) {
	e.Rejected, e.Complete, e.Since = s.Rejected, s.Complete, s.Since
	caveat.Add(&e.Caveats, &e.Complete, slices.Concat(e.Caveats, s.caveats)...)
	e.Offsets, e.SourceOffsets = s.Offsets, s.SourceOffsets
}

// A Point is one published interval. Its fields are those of the [stream.Estimate].
type Point struct {
	Time       time.Time `json:"time"`
	Estimate   float64   `json:"estimate"`
	LowerBound float64   `json:"lower_bound"`
	Items      int64     `json:"items"`
}

func splitKey(key string) (kind stream.Kind, name string, ok bool) {
	prefix, name, _ := strings.Cut(key, "/")
	kind, err := stream.ParseKind(prefix)
	return kind, name, err == nil
}

// Keys returns, in byte order, the first keys of published streams that are greater than
// after. Start from "". It returns fewer than limit only when there are no more.
func (r *Reader) Keys(ctx context.Context, after string, limit int) ([]string, error) {
	var keys []string
	for _, kind := range kinds {
		prefix := kind.String() + "/"
		from, within := strings.CutPrefix(after, prefix)
		if len(keys) >= limit || !within && after > prefix {
			continue
		}
		if !within {
			from = ""
		}
		names, err := r.published[kind].Names(ctx, from, limit-len(keys))
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			keys = append(keys, prefix+name)
		}
	}
	return keys, nil
}

// Published returns the last published estimate of each key, in the order of the keys, or
// nil where there is none. It leaves out the plans, and solves nothing. An estimate says
// Behind if a change to its stream is saved and not yet published, if it was made under another
// rule than this worker's, if a partition that could hold the stream is being rebuilt, or if the
// stream has no estimate any more, which a caveat then explains.
func (r *Reader) Published(ctx context.Context, keys []string) ([]*stream.Estimate, error) {
	estimates := make([]*stream.Estimate, len(keys))
	for _, kind := range kinds {
		var names []string
		var places []int
		for i, key := range keys {
			if name, ok := strings.CutPrefix(key, kind.String()+"/"); ok {
				names = append(names, name)
				places = append(places, i)
			}
		}
		values, err := r.published[kind].Estimates(ctx, names)
		if err != nil {
			return nil, err
		}
		for i, value := range values {
			if e := new(stream.Estimate); json.Unmarshal(value, (*stream.Published)(e)) == nil {
				estimates[places[i]] = e
			}
		}
		current, err := r.areCurrent(ctx, kind, names, values)
		if err != nil {
			return nil, err
		}
		for i, place := range places {
			if e := estimates[place]; e != nil {
				e.Behind = !current[i]
			}
		}
	}
	return estimates, nil
}

// areCurrent reports which of the stored estimates are known to be of their streams as saved.
func (r *Reader) areCurrent(ctx context.Context, kind stream.Kind, names []string, estimates [][]byte) ([]bool, error) {
	current := make([]bool, len(names))
	if r.saved[kind] == nil || len(names) == 0 {
		return current, nil
	}
	views, err := r.saved[kind].Read(ctx, names)
	if errors.Is(err, snapshot.ErrUnsettled) {
		return current, nil
	}
	if err != nil {
		return nil, err
	}
	for i, estimate := range estimates {
		rule, err := r.digests.Of(r.config.RuleFor(names[i]))
		if err != nil {
			return nil, err
		}
		current[i] = publish.IsCurrent(estimate, saved.Gather(views, i), rule)
	}
	return current, nil
}

// History returns up to 120 of a stream's last published intervals, oldest first. There are
// none for an unknown stream, nor for one that has not been published for a week.
func (r *Reader) History(ctx context.Context, key string) ([]Point, error) {
	kind, name, ok := splitKey(key)
	if !ok {
		return nil, ErrNotFound
	}
	history, err := r.published[kind].History(ctx, name)
	var points []Point
	for _, point := range history {
		points = append(points, Point(point))
	}
	return points, err
}

// Load returns all the parts of a stream, or fails. While any partition that could hold
// the stream is being rebuilt, the error wraps [snapshot.ErrUnsettled]. For a stream that a limit
// has refused, it wraps [ErrNotFound], and [Stored.Fill] still gives the caveats.
func (r *Reader) Load(ctx context.Context, key string) (Stored, error) {
	kind, name, ok := splitKey(key)
	if !ok || r.saved[kind] == nil {
		return Stored{}, ErrNotFound
	}
	views, err := r.saved[kind].Read(ctx, []string{name})
	if err != nil {
		return Stored{}, err
	}
	s := saved.Gather(views, 0)
	if caveats := s.Caveats(nil); len(s.Parts) == 0 && len(caveats) > 0 {
		return Stored{Rejected: s.Rejected, caveats: caveats}, fmt.Errorf("%w: %s", ErrNotFound, caveats[len(caveats)-1].Detail)
	} else if len(s.Parts) == 0 {
		return Stored{}, ErrNotFound
	}
	rule := r.config.RuleFor(name)
	var parts []*stream.Stream
	var cluster func(context.Context, stream.Query) (stream.Estimate, error)
	if s.IsCluster() {
		cluster = func(ctx context.Context, q stream.Query) (stream.Estimate, error) {
			return r.saved[kind].SolveCluster(ctx, name, s, rule, q)
		}
	} else if parts, err = s.Decode(rule.Rule); err != nil {
		return Stored{}, err
	}
	e := stream.Estimate{Complete: true}
	for _, part := range parts {
		if window := part.Window(); window != nil && (e.Window == nil || window.End.After(e.Window.End)) {
			e.Window = window
		}
	}
	s.Fill(&e)
	return Stored{
		Parts: parts, Rejections: rejectionsOf(s), caveats: e.Caveats, cluster: cluster,
		Rejected: e.Rejected, Complete: e.Complete, Offsets: e.Offsets, SourceOffsets: e.SourceOffsets, Since: e.Since,
	}, nil
}
