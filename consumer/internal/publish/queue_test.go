package publish

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// testQueue expects a stream whose name starts with "hard" to use any share.
func testQueue() *queue {
	return newQueue(1, func(name string) time.Duration {
		if strings.HasPrefix(name, "hard") {
			return roundTime
		}
		return 0
	})
}

func expectTaken(t *testing.T, q *queue, want ...string) []turn {
	t.Helper()
	turns, _ := q.take(t.Context(), 10)
	if !slices.EqualFunc(turns, want, func(t turn, name string) bool { return t.name == name }) {
		t.Fatalf("took %v, want %q", turns, want)
	}
	return turns
}

// markInTurn needs synctest's clock.
func markInTurn(q *queue, names ...string) {
	for _, name := range names {
		q.mark(name)
		time.Sleep(time.Millisecond)
	}
}

func TestQueueGivesEachStreamOnceARoundCheapestAndThenOldestFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := testQueue()
		markInTurn(q, "hard", "b", "a", "b", "c", "d")
		expectTaken(t, q)
		q.startRound()
		turns := expectTaken(t, q, "b", "a", "c", "d")

		q.done("a", outcome{next: &turns[1], cause: errFenced})
		q.done("b", outcome{})
		q.mark("b")
		q.done("c", outcome{next: &turns[2]})
		q.done("d", outcome{next: &turn{name: "d", work: roundTime}})
		expectTaken(t, q, "c")
		q.startRound()
		expectTaken(t, q, "a", "b")
		expectTaken(t, q, "hard")
		expectTaken(t, q, "d")
	})
}

// Each step is one solve, and a round starts every few steps.
func TestACheapStreamPassesSixtyHardOnesAndEachOfThoseHasItsTurn(t *testing.T) {
	const hard, cycles = 60, 20
	for _, stepsPerRound := range []int{2, 7, hard + 1} {
		for _, overrun := range []int{1, 5} {
			q, lastTurn := testQueue(), map[string]int{}
			for step := range hard * cycles {
				if step%stepsPerRound == 0 {
					for i := range hard {
						q.mark(fmt.Sprint("hard", i))
					}
					q.mark("cheap")
					q.startRound()
					q.done(expectTaken(t, q, "cheap")[0].name, outcome{spent: fixedWork})
				}
				if turns, _ := q.take(t.Context(), 10); len(turns) > 0 {
					if lastTurn[turns[0].name] = step; turns[0].share != roundTime/hard {
						t.Fatalf("in step %d the share is %v", step, turns[0].share)
					}
					q.done(turns[0].name, outcome{spent: time.Duration(overrun) * turns[0].share})
				}
				for i := range hard {
					if waited := step - lastTurn[fmt.Sprint("hard", i)]; waited > hard+stepsPerRound {
						t.Fatalf("with a round every %d steps, stream %d has waited for %d", stepsPerRound, i, waited)
					}
				}
			}
		}
	}
}

func TestCheapStreamsThatNeverRestDoNotStarveAHardOne(t *testing.T) {
	q := testQueue()
	q.mark("hard")
	for spent := time.Duration(0); spent <= 2*roundTime+cheapWork; spent += cheapWork {
		q.mark("cheap")
		q.startRound()
		if turns, _ := q.take(t.Context(), 10); turns[0].name == "hard" {
			return
		}
		q.done("cheap", outcome{spent: cheapWork})
	}
	t.Error("it has waited for more than two rounds of work")
}

func TestStreamThatChangesWhileItIsSolvedIsSolvedAgainAfterwards(t *testing.T) {
	q := testQueue()
	q.mark("a")
	q.startRound()
	expectTaken(t, q, "a")
	q.mark("a")
	q.startRound()
	expectTaken(t, q)

	q.done("a", outcome{next: &turn{name: "a", step: 1}})
	q.startRound()
	if expectTaken(t, q, "a")[0].tightens() {
		t.Error("a changed stream is tightened")
	}
	if q.done("a", outcome{}); len(q.entries) != 0 {
		t.Errorf("%d streams are left", len(q.entries))
	}
}

func TestAChangeEndsATighteningWhetherItWaitsOrRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := testQueue()
		markInTurn(q, "waits", "runs")
		q.startRound()
		expectTaken(t, q, "waits", "runs")
		q.done("runs", outcome{next: &turn{name: "runs", step: 1}})
		q.done("waits", outcome{next: &turn{name: "waits", step: 1, notBefore: time.Now().Add(time.Hour)}})
		q.mark("hard")
		q.startRound()
		q.done(expectTaken(t, q, "hard")[0].name, outcome{})
		running := expectTaken(t, q, "runs")[0]
		if streams, _, _ := q.backlog(); streams != 0 {
			t.Error("a tightening counts as an unpublished change")
		}

		markInTurn(q, "waits", "runs")
		<-running.wanted.Done()
		q.done("runs", outcome{next: &running})
		q.startRound()
		expectTaken(t, q, "waits", "runs")
	})
}

func TestAChangeKeepsItsAgeUntilItIsPublished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, again := testQueue(), &turn{name: "a"}
		q.mark("a")
		oldest := time.Now()
		for _, end := range []func(){
			func() { q.done("a", outcome{next: again, cause: errors.New("a failure")}) },
			func() { q.mark("a"); q.done("a", outcome{next: again}) },
			func() { q.mark("a"); q.done("a", outcome{}); oldest = time.Now() },
		} {
			q.startRound()
			expectTaken(t, q, "a")
			time.Sleep(time.Second)
			end()
			if streams, _, first := q.backlog(); streams != 1 || !first.since.Equal(oldest) {
				t.Fatalf("%d streams wait since %v, want one since %v", streams, first.since, oldest)
			}
			time.Sleep(time.Second)
			q.mark("a")
		}
		q.drop(func(string) bool { return true })
		if streams, _, _ := q.backlog(); streams != 0 {
			t.Error("a stream that has moved still counts")
		}
	})
}
