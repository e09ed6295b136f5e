// Package search shares a solve's work among tactics. Which of them will succeed cannot be
// told beforehand, so they take turns, and the others cost the winner a constant factor.
// Turns are counted in work, so they fall the same on every run.
package search

import (
	"math"

	"stowage/internal/base/work"
)

// A Tactic is one way to move a bound. It keeps its own state from turn to turn.
type Tactic interface {
	// Turn works until m is done or the tactic comes to a natural pause, and reports whether
	// another turn could help. If not, the tactic is next asked when a bound has moved.
	Turn(m work.Meter) (again bool)
}

// A Lumpy tactic cannot pause, and knows about how much work its next turn will take. It waits until
// that is its due.
type Lumpy interface{ NextWork() int64 }

const (
	// firstTurn is the work of a first turn, for a weight of 1. A shorter one is mostly set-up,
	// and a longer one keeps a tactic waiting that would have ended the search at once.
	firstTurn = 4_000_000
	// turnCost is charged for each turn, so that a tactic that does nothing cannot go on for ever.
	turnCost = 2_000
	// reward is how much a gain lowers what a turn counts for: one that closes a quarter of the gap
	// counts a quarter of its work. More starves the tactics whose gains come late.
	reward = 8
)

// A Scheduler gives each turn to the tactic that has had least work for its weight and its gains. The
// zero value has no tactics.
type Scheduler struct {
	// Gap gives the distance between the bounds, by which gains are measured. If it is nil, all count alike.
	Gap func() float64

	entries []*entry
	woken   bool
}

type entry struct {
	Tactic
	weight func() float64
	spent  int64
	asleep bool
}

// Add adds a tactic. Its weight is asked before each turn, and at 0 it gets none. Among
// equals, those added first go first.
func (s *Scheduler) Add(t Tactic, weight func() float64) {
	s.entries = append(s.entries, &entry{Tactic: t, weight: weight})
}

// Once adds a step that takes one turn, after the first turns of the tactics added so far. It
// waits as a [Lumpy] tactic does whose turn takes so much work.
func (s *Scheduler) Once(work int64, step func()) {
	s.Add(&once{work, step}, func() float64 { return 1 })
}

type once struct {
	work int64
	step func()
}

func (o *once) NextWork() int64 { return o.work }

func (o *once) Turn(work.Meter) bool {
	if o.step != nil {
		o.step()
		o.step = nil
	}
	return false
}

// Wake says that the tactic whose turn it is has found something. Those that gave up may try
// again, and this turn counts half against its share at the most.
func (s *Scheduler) Wake() { s.woken = true }

// Turn gives one turn out of m, and reports false if no tactic wants one. A tactic's turns
// grow by half each time, so that pauses stay a small part of its work.
func (s *Scheduler) Turn(m work.Meter) bool {
	var next *entry
	var nextWeight, least float64
	for _, e := range s.entries {
		if e.asleep {
			continue
		}
		due := e.spent
		if lumpy, ok := e.Tactic.(Lumpy); ok {
			due += lumpy.NextWork()
		}
		if weight := e.weight(); weight > 0 && (next == nil || float64(due)/weight < least) {
			next, nextWeight, least = e, weight, float64(due)/weight
		}
	}
	if next == nil {
		return false
	}
	turn := m.Part(max(int64(nextWeight*firstTurn), next.spent/2))
	s.woken = false
	before := s.gap()
	next.asleep = !next.Turn(turn)
	turn.Spend(turnCost)
	if !s.woken {
		next.spent += turn.Spent()
	} else {
		closed := 0.0 // the share of the gap
		if after := s.gap(); after < before && before < math.Inf(1) {
			closed = 1 - after/before
		}
		next.spent += int64(float64(turn.Spent()) / (2 + reward*closed))
		for _, e := range s.entries {
			e.asleep = false
		}
	}
	return true
}

func (s *Scheduler) gap() float64 {
	if s.Gap == nil {
		return 0
	}
	return s.Gap()
}
