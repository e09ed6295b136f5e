package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/testkit/rig"
	"stowage/stream"
)

func TestEstimateFollowsEveryPartOfAStream(t *testing.T) {
	h := newHarness(t)
	h.run()
	h.save(0, parts{"a": partOf(t, 2)})
	h.await("a", 2)
	h.save(1, parts{"a": partOf(t, 4)})
	if e := h.await("a", 6); e.Estimate != 3 || !maps.Equal(e.Offsets, map[int32]int64{0: 1, 1: 1}) {
		t.Errorf("published %+v", e)
	}
	h.save(0, parts{"a": nil})
	h.await("a", 4)
	h.save(1, parts{"a": nil})
	h.await("a", 0)
}

func TestSolveThatPanicsFailsOrHangsStopsNoOtherStream(t *testing.T) {
	h := newHarness(t)
	h.solve = func(ctx context.Context, q stream.Query, streams ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, streams...)
		switch e.Items {
		case 1:
			panic("a bug")
		case 2:
			return e, errors.New("a failure")
		case 3:
			<-ctx.Done()
		}
		return e, err
	}
	h.save(0, parts{"panics": partOf(t, 1), "fails": partOf(t, 2), "hangs": partOf(t, 3)})
	h.run()
	must(t, rig.Until(func() error {
		panics, failures := h.Metrics.Solves.WithLabelValues("panic"), h.Metrics.Solves.WithLabelValues("error")
		if testutil.ToFloat64(panics) == 0 || testutil.ToFloat64(failures) == 0 {
			return errors.New("the panic and the failure are not both counted")
		}
		return nil
	}))
	h.save(0, parts{"other": partOf(t, 4), "panics": partOf(t, 5)})
	h.await("other", 4)
	h.await("panics", 5)
	if h.await("fails", 0); len(h.last) != 3 {
		t.Errorf("published %q", h.last)
	}
}

func TestTheLastEstimateOfAStreamThatHasNoneSaysSoUntilItHasOne(t *testing.T) {
	h := newHarness(t)
	h.solve = func(ctx context.Context, q stream.Query, streams ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, streams...)
		if e.Items > 2 {
			err = fmt.Errorf("%w for %d items", stream.ErrNoFleet, e.Items)
		}
		return e, err
	}
	h.run()
	h.save(0, parts{"a": partOf(t, 2)})
	before := h.await("a", 2)
	for items := int64(3); items <= 4; items++ {
		h.save(0, parts{"a": partOf(t, items)})
		e := h.awaitRecord("a", func(e stream.Estimate) bool {
			return len(e.Caveats) == 1 && strings.Contains(e.Caveats[0].Detail, fmt.Sprintf("for %d items", items))
		})
		if e.Complete || e.Caveats[0].Code != "no_estimate" || e.Items != 2 || !maps.Equal(e.Offsets, before.Offsets) {
			t.Errorf("published %+v", e)
		}
	}
	h.awaitRest()
	h.save(0, parts{"a": partOf(t, 2)})
	h.awaitRecord("a", func(e stream.Estimate) bool { return e.Complete && e.Caveats == nil && e.Offsets[0] == 4 })
}

func TestAFleetThatNoFirstAnswerFindsGetsItsRulesTimeLater(t *testing.T) {
	h := newHarness(t)
	h.Config.Streams = []config.Rule{{Rule: stream.Rule{TimeLimit: time.Hour}}}
	h.solve = func(ctx context.Context, q stream.Query, streams ...*stream.Stream) (stream.Estimate, error) {
		if q.Effort > 0 {
			return stream.Estimate{}, stream.ErrNoFleetFound
		}
		return stream.Solve(ctx, q, streams...)
	}
	h.save(0, parts{"a": partOf(t, 2)})
	h.run()
	h.await("a", 2)
}

func TestFencedPublisherWritesNothing(t *testing.T) {
	h := newHarness(t)
	byHome := map[int32]string{}
	for i := 0; len(byHome) < partitions; i++ {
		byHome[h.home(fmt.Sprint(i))] = fmt.Sprint(i)
	}
	h.Lead(h.partition(1), "an earlier claim")
	h.save(0, parts{byHome[0]: partOf(t, 1), byHome[1]: partOf(t, 1)})
	h.run()
	h.await(byHome[0], 1)
	h.save(0, parts{byHome[0]: partOf(t, 2)})
	if h.await(byHome[0], 2); len(h.last) != 1 {
		t.Errorf("published %q", h.last)
	}
}

func TestOnlyAnotherClaimOfTheSameGroupIsCorrected(t *testing.T) {
	h := newHarness(t)
	observe := func(name, group, claim string) {
		h.Observe(&kgo.Record{Key: []byte("items/" + name), Value: []byte("{}"), Headers: []kgo.RecordHeader{
			{Key: groupHeader, Value: []byte(group)}, {Key: claimHeader, Value: []byte(claim)},
		}}, false)
	}
	observe("own", "stowage", h.claim("own"))
	observe("foreign", "another group", "theirs")
	observe("stale", "stowage", "an earlier claim")
	h.queue.startRound()
	expectTaken(t, h.queue, "stale")
}

func TestEstimateTooLargeForTheTopicLosesOnlyItsPlan(t *testing.T) {
	smaller := Shrink(&kgo.Record{Value: []byte(`{"items":9007199254740993,"plan":{"patterns":[]}}`)})
	if string(smaller.Value) != `{"items":9007199254740993}` || Shrink(smaller) != nil {
		t.Errorf("it became %s", smaller.Value)
	}
}
