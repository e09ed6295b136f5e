package publish

import (
	"slices"
	"testing"
)

func expectTaken(t *testing.T, q *queue, want ...string) {
	t.Helper()
	if got := q.take(10); !slices.Equal(got, want) {
		t.Fatalf("took %q, want %q", got, want)
	}
}

func TestQueueGivesEachStreamOnceARoundOldestFirst(t *testing.T) {
	q := newQueue()
	for _, name := range []string{"b", "a", "b", "c"} {
		q.mark(name)
	}
	expectTaken(t, q)
	q.startRound()
	expectTaken(t, q, "b", "a", "c")

	q.finish("b")
	q.mark("b")
	q.postpone("a")
	q.undo([]string{"c"})
	expectTaken(t, q, "c")
	q.startRound()
	expectTaken(t, q, "a", "b")
}

func TestStreamThatChangesWhileItIsSolvedIsSolvedAgainAfterwards(t *testing.T) {
	q := newQueue()
	q.mark("a")
	q.startRound()
	expectTaken(t, q, "a")
	q.mark("a")
	q.startRound()
	expectTaken(t, q)

	q.finish("a")
	q.startRound()
	expectTaken(t, q, "a")
	if q.finish("a"); q.len() != 0 {
		t.Errorf("%d streams are left", q.len())
	}
}
