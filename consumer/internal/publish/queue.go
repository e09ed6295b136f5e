package publish

import (
	"slices"
	"sync"
)

// A queue holds the streams that need an estimate, oldest first. It gives a stream out
// at most once in a round, and never while it is out, which keeps its
// estimates in order. It is safe for concurrent use.
type queue struct {
	wake chan struct{} // signalled by startRound

	mu        sync.Mutex
	states    map[string]queueState
	ready     []string // to be taken now
	postponed []string // taken, and given back until the next round
	waiting   []string // marked in this round
}

type queueState uint8

const (
	absent    queueState = iota
	queued               // in one of the three lists
	out                  // taken
	outMarked            // taken, and changed since
)

func newQueue() *queue {
	return &queue{wake: make(chan struct{}, 1), states: map[string]queueState{}}
}

// mark notes that a stream has changed.
func (q *queue) mark(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch q.states[name] {
	case absent:
		q.states[name] = queued
		q.waiting = append(q.waiting, name)
	case out:
		q.states[name] = outMarked
	}
}

// startRound lets every queued stream be taken.
func (q *queue) startRound() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ready = slices.Concat(q.postponed, q.ready, q.waiting)
	q.postponed, q.waiting = nil, nil
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// take gives out up to n streams. Each must come back through finish, undo or postpone.
func (q *queue) take(n int) []string {
	q.mu.Lock()
	defer q.mu.Unlock()
	n = min(n, len(q.ready))
	names := slices.Clone(q.ready[:n])
	q.ready = q.ready[n:]
	q.set(names, out)
	return names
}

// finish notes that a stream needs nothing more for the changes before it was taken.
func (q *queue) finish(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.states[name] == outMarked {
		q.states[name] = queued
		q.waiting = append(q.waiting, name)
	} else {
		delete(q.states, name)
	}
}

// undo puts streams back at the front.
func (q *queue) undo(names []string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ready = slices.Concat(names, q.ready)
	q.set(names, queued)
}

// postpone puts streams back, to be first in the next round.
func (q *queue) postpone(names ...string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.postponed = append(q.postponed, names...)
	q.set(names, queued)
}

func (q *queue) set(names []string, state queueState) {
	for _, name := range names {
		q.states[name] = state
	}
}

func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.states)
}
