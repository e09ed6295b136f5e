package publish

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func testQueue() *queue {
	return newQueue(func(name string) bool { return strings.HasPrefix(name, "dear") })
}

func expectTaken(t *testing.T, q *queue, p priority, want ...string) []turn {
	t.Helper()
	turns, _ := q.take(10, p)
	if !slices.EqualFunc(turns, want, func(t turn, name string) bool { return t.name == name }) {
		t.Fatalf("took %v, want %q", turns, want)
	}
	return turns
}

func TestQueueGivesEachStreamOnceARoundOldestFirst(t *testing.T) {
	q := testQueue()
	for _, name := range []string{"dear", "b", "a", "b", "c", "d"} {
		q.mark(name)
	}
	expectTaken(t, q, cheap)
	q.startRound()
	turns := expectTaken(t, q, cheap, "b", "a", "c", "d")

	q.postpone("a", nil)
	q.finish("b")
	q.mark("b")
	q.undo(turns[2:3], nil)
	q.demote("d")
	expectTaken(t, q, cheap, "c")
	expectTaken(t, q, dear, "dear", "d")
	q.startRound()
	expectTaken(t, q, cheap, "a", "b")
}

func TestStreamThatChangesWhileItIsSolvedIsSolvedAgainAfterwards(t *testing.T) {
	q := testQueue()
	q.mark("a")
	q.startRound()
	expectTaken(t, q, cheap, "a")
	q.mark("a")
	q.startRound()
	expectTaken(t, q, cheap)

	q.tighten(turn{name: "a", priority: toRule}, 0)
	q.startRound()
	expectTaken(t, q, toRule)
	expectTaken(t, q, cheap, "a")
	if q.finish("a"); len(q.entries) != 0 {
		t.Errorf("%d streams are left", len(q.entries))
	}
}

func TestAChangeEndsATighteningWhetherItWaitsOrRuns(t *testing.T) {
	q := testQueue()
	q.mark("waits")
	q.mark("runs")
	q.startRound()
	expectTaken(t, q, cheap, "waits", "runs")
	q.tighten(turn{name: "runs", priority: toRule}, 0)
	q.tighten(turn{name: "waits", priority: toRule}, time.Hour)
	q.startRound()
	turns := expectTaken(t, q, toRule, "runs")
	solving, stop := q.untilChanged(t.Context(), "runs")
	defer stop()
	if b := q.backlog(); b.streams != 0 {
		t.Errorf("a tightening counts as an unpublished change: %+v", b)
	}

	q.mark("waits")
	q.mark("runs")
	<-solving.Done()
	q.undo(turns, nil)
	q.startRound()
	expectTaken(t, q, cheap, "waits", "runs")
}

func TestAChangeKeepsItsAgeUntilItIsPublished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, failure := testQueue(), errors.New("a failure")
		q.mark("a")
		oldest := time.Now()
		for _, end := range []func(){
			func() { q.postpone("a", failure) },
			func() { q.fail("a", failure) },
			func() { q.mark("a"); q.fail("a", failure) },
			func() { q.mark("a"); q.finish("a"); oldest = time.Now() },
		} {
			q.startRound()
			expectTaken(t, q, cheap, "a")
			time.Sleep(time.Second)
			end()
			if b := q.backlog(); b.streams != 1 || !b.since.Equal(oldest) {
				t.Fatalf("the backlog is %+v, want one change of %v", b, oldest)
			}
			time.Sleep(time.Second)
			q.mark("a")
		}
		if q.drop(func(string) bool { return true }); q.backlog().streams != 0 {
			t.Error("a stream that has moved still counts")
		}
	})
}
