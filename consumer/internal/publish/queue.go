package publish

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// A priority says what a stream is solved for. The first two give a changed stream its
// first answer. The others tighten the answer of an unchanged one.
type priority uint8

const (
	cheap      priority = iota
	dear                // it costs so much that cheap streams must not wait for it
	toRule              // as far as its rule's time_limit and epsilon go
	beyondRule          // to a smaller epsilon than its rule's
	priorities
)

func (p priority) tightens() bool { return p >= toRule }

// A queue holds the streams that need a solve, oldest first within each priority. It gives
// a stream out at most once in a round, and never while it is out, which keeps its
// estimates in order. It is safe for concurrent use.
type queue struct {
	isDear func(name string) bool

	mu sync.Mutex
	// An entry in a list counts only while it is also in entries.
	entries map[string]*entry
	waiting []*entry // for a later round
	ready   [priorities][]*entry
	more    chan struct{} // closed and replaced when ready has gained
	rivals  int           // the dear streams that share this round
}

// A turn is a stream that has been given out. It must come back through finish, tighten,
// fail, postpone, undo or demote.
type turn struct {
	name     string
	priority priority
	round    time.Time // when its round began; zero while it waits for one
	tries    int       // at this priority, that were cut short
}

type entry struct {
	turn
	changed   time.Time // when its oldest unpublished change was seen; zero if there is none
	cause     error     // why that is not published, if a try has failed
	notBefore time.Time
	failed    bool // it is in no list, and stays to be reported

	out          bool
	changedSince time.Time          // the first change since it was given out
	interrupt    context.CancelFunc // ends its tightening
}

func newQueue(isDear func(name string) bool) *queue {
	return &queue{isDear: isDear, entries: map[string]*entry{}, more: make(chan struct{})}
}

// mark notes that a stream has changed.
func (q *queue) mark(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch e := q.entries[name]; {
	case e == nil || !e.out && e.priority.tightens():
		q.await(name, time.Now(), nil)
	case e.failed:
		q.await(name, e.changed, e.cause)
	case e.out:
		e.changedSince = earliest(e.changedSince, time.Now())
		if e.interrupt != nil {
			e.interrupt()
		}
	}
}

// await has a changed stream wait for the next round.
func (q *queue) await(name string, changed time.Time, cause error) {
	e := &entry{turn: turn{name: name}, changed: changed, cause: cause}
	if q.isDear(name) {
		e.priority = dear
	}
	q.entries[name] = e
	q.waiting = append(q.waiting, e)
}

func (q *queue) stale(e *entry) bool { return q.entries[e.name] != e }

// startRound lets the waiting streams be taken.
func (q *queue) startRound() {
	q.mu.Lock()
	defer q.mu.Unlock()
	backlog, dearOnes := 0, 0
	for _, e := range q.entries {
		if e.failed || e.priority.tightens() {
			continue
		}
		if !e.round.IsZero() {
			backlog++
		}
		if e.priority == dear {
			dearOnes++
		}
	}
	// Of a backlog, as many may turn out dear as have done so far.
	q.rivals = max(dearOnes, min(q.rivals, backlog))

	now, waiting := time.Now(), q.waiting
	q.waiting = nil
	for _, e := range waiting {
		switch {
		case q.stale(e):
		case now.Before(e.notBefore):
			q.waiting = append(q.waiting, e)
		default:
			e.round = now
			q.ready[e.priority] = append(q.ready[e.priority], e)
		}
	}
	for p := range q.ready {
		q.ready[p] = slices.DeleteFunc(q.ready[p], q.stale)
	}
	q.announce()
}

func (q *queue) announce() {
	close(q.more)
	q.more = make(chan struct{})
}

// take gives out up to n streams of the first of the priorities that has any. The channel is
// closed once there may be others.
func (q *queue) take(n int, from ...priority) (turns []turn, more <-chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, p := range from {
		for len(turns) < n && len(q.ready[p]) > 0 {
			e := q.ready[p][0]
			q.ready[p] = q.ready[p][1:]
			if !q.stale(e) {
				e.out = true
				turns = append(turns, e.turn)
			}
		}
		if len(turns) > 0 {
			break
		}
	}
	return turns, q.more
}

// untilChanged returns a context that ends when a stream that is out changes.
func (q *queue) untilChanged(ctx context.Context, name string) (context.Context, context.CancelFunc) {
	q.mu.Lock()
	defer q.mu.Unlock()
	e := q.entries[name]
	ctx, e.interrupt = context.WithCancel(ctx)
	if !e.changedSince.IsZero() {
		e.interrupt()
	}
	return ctx, e.interrupt
}

// finish notes that a stream needs nothing more for the changes before it was taken.
func (q *queue) finish(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.settle(name)
}

// settle reports whether the stream is unchanged since it was taken.
func (q *queue) settle(name string) bool {
	if changed := q.entries[name].changedSince; !changed.IsZero() {
		q.await(name, changed, nil)
		return false
	}
	delete(q.entries, name)
	return true
}

// tighten is finish, and has the stream solved again if it stays unchanged for so long.
func (q *queue) tighten(next turn, after time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.settle(next.name) {
		e := &entry{turn: next, notBefore: time.Now().Add(after)}
		q.entries[next.name] = e
		q.waiting = append(q.waiting, e)
	}
}

// fail leaves a changed stream unpublished until its next change.
func (q *queue) fail(name string, cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if e := q.entries[name]; e.changedSince.IsZero() {
		q.entries[name] = &entry{turn: turn{name: name}, changed: e.changed, cause: cause, failed: true}
	} else {
		q.await(name, e.changed, cause)
	}
}

// postpone has a stream published in the next round.
func (q *queue) postpone(name string, cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	e := q.entries[name]
	q.await(name, earliest(e.changed, e.changedSince, time.Now()), cause)
}

// undo puts streams back at the front. The cause may be nil.
func (q *queue) undo(turns []turn, cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range slices.Backward(turns) {
		e := q.entries[t.name]
		if t.priority.tightens() && !e.changedSince.IsZero() {
			q.settle(t.name)
			continue
		}
		e.out, e.changedSince, e.cause = false, time.Time{}, cause
		q.ready[e.priority] = slices.Insert(q.ready[e.priority], 0, e)
	}
}

// demote puts a stream that was taken for cheap behind the dear ones.
func (q *queue) demote(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	e := q.entries[name]
	e.out, e.changedSince, e.priority = false, time.Time{}, dear
	q.ready[dear] = append(q.ready[dear], e)
	q.rivals++
	q.announce()
}

// addRival notes that a stream which was solved as cheap was not.
func (q *queue) addRival() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.rivals++
}

// drop forgets the streams for which gone is true. Those that are out are left to their takers.
func (q *queue) drop(gone func(name string) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	maps.DeleteFunc(q.entries, func(name string, e *entry) bool { return !e.out && gone(name) })
}

func (q *queue) rivalCount() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.rivals
}

// A backlog describes the streams that have an unpublished change.
type backlog struct {
	streams int
	// These are of the one that has waited longest.
	name  string
	since time.Time
	cause error
}

func (q *queue) backlog() (b backlog) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for name, e := range q.entries {
		changed := earliest(e.changed, e.changedSince)
		if changed.IsZero() {
			continue
		}
		b.streams++
		if b.since.IsZero() || changed.Before(b.since) {
			b.name, b.since, b.cause = name, changed, e.cause
		}
	}
	return b
}

// earliest passes over zero times.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if first.IsZero() || !t.IsZero() && t.Before(first) {
			first = t
		}
	}
	return first
}
