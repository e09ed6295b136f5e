package publish

import (
	"cmp"
	"container/heap"
	"context"
	"maps"
	"sync"
	"time"
)

// A queue holds the streams that need a solve. A stream enters by mark, is given out by take,
// and comes back by done. It is given out no sooner than the round after its change, and never
// while it is out, which keeps its estimates in order. A queue is safe for concurrent use.
//
// The order is that of fair queueing. The clock counts the work of the turns that ended. A
// stream's rank is the clock when it entered, plus the time in which its share pays for its
// work. So cheap streams pass expensive ones, but not for ever. Tightenings come last.
type queue struct {
	cores    float64                         // that the expensive streams share
	expected func(name string) time.Duration // the work of a stream's first answer

	mu        sync.Mutex
	entries   map[string]*entry
	ready     ranking // an entry counts only while it is also in entries
	clock     time.Duration
	expensive int // the streams that share this round

	overtake   context.CancelFunc // ends the context of the last take
	tookAnswer bool               // whether that gave out a first answer
}

// A turn is what a stream needs next.
type turn struct {
	name      string
	step      int           // 0 for the first answer to a change, and then the number of the tightening
	work      time.Duration // what it is expected to take
	notBefore time.Time

	// The queue sets the rest.
	changed time.Time       // when the oldest unpublished change was seen; zero for a tightening
	share   time.Duration   // the work that it may have
	wanted  context.Context // a change of the stream ends that of a tightening
	stop    context.CancelFunc
}

// An outcome is how a turn ended.
type outcome struct {
	spent time.Duration
	next  *turn // nil if the stream needs no more; a first answer if its change is still unpublished
	cause error // why a try failed; the next then waits for another round
}

type entry struct {
	turn
	entered, rank time.Duration // on the queue's clock
	cause         error
	due, out      bool      // its round has begun; it is given out
	changedAgain  time.Time // the first change while it was out
}

func newQueue(cores float64, expected func(name string) time.Duration) *queue {
	return &queue{cores: cores, expected: expected, entries: map[string]*entry{}, overtake: func() {}}
}

// mark notes that a stream has changed.
func (q *queue) mark(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch e := q.entries[name]; {
	case e == nil || !e.out && e.tightens():
		q.enter(turn{name: name, work: q.expected(name), changed: time.Now()})
	case e.out:
		e.changedAgain = earliest(e.changedAgain, time.Now())
		if e.tightens() {
			e.stop()
		}
	}
}

func (q *queue) enter(t turn) { q.entries[t.name] = &entry{turn: t, entered: q.clock} }

// startRound lets the streams that have entered be taken.
func (q *queue) startRound() {
	q.mu.Lock()
	defer q.mu.Unlock()
	expensive, overrun := 0, false
	for _, e := range q.entries {
		if e.lane() == expensiveLane {
			expensive, overrun = expensive+1, overrun || e.due
		}
	}
	if overrun { // the last streams of a batch get no larger share than the first did
		expensive = max(expensive, q.expensive)
	}
	q.expensive, q.ready = expensive, nil
	now := time.Now()
	for _, e := range q.entries {
		if !e.out && !now.Before(e.notBefore) {
			q.release(e)
		}
	}
	q.overtake()
}

func (q *queue) share() time.Duration { return shareOf(q.cores, q.expensive) }

// release ranks an entry. The factor 2 ranks an expensive stream a whole round past the end
// of its own, so that a cheap one which enters meanwhile still comes first.
func (q *queue) release(e *entry) {
	e.due, e.rank = true, e.entered+2*min(e.work, q.share())*time.Duration(max(q.expensive, 1))
	heap.Push(&q.ready, e)
}

// take gives out the first stream, and with a cheap one up to n that are cheap together. It also
// returns a context that ends once another stream may come before them.
func (q *queue) take(ctx context.Context, n int) (turns []turn, first context.Context) {
	q.mu.Lock()
	defer q.mu.Unlock()
	var work time.Duration
	joins := func(e *entry) bool {
		return len(turns) < n && e.lane() == cheapLane && turns[0].lane() == cheapLane && work < 2*minShare
	}
	for len(q.ready) > 0 && (len(turns) == 0 || joins(q.ready[0])) {
		if e := heap.Pop(&q.ready).(*entry); q.entries[e.name] == e {
			e.out, e.share = true, q.share()
			e.wanted, e.stop = context.WithCancel(ctx)
			turns, work = append(turns, e.turn), work+e.work
		}
	}
	q.overtake()
	first, q.overtake = context.WithCancel(ctx)
	q.tookAnswer = len(turns) > 0 && !turns[0].tightens()
	return turns, first
}

// done takes back a stream that was given out.
func (q *queue) done(name string, o outcome) {
	q.mu.Lock()
	defer q.mu.Unlock()
	e := q.entries[name]
	e.stop()
	if o.next != nil && !o.next.tightens() {
		q.putBack(e, o)
		return
	}
	q.clock += min(o.spent, e.share)
	switch {
	case !e.changedAgain.IsZero():
		q.enter(turn{name: name, work: q.expected(name), changed: e.changedAgain})
	case o.next != nil:
		q.enter(*o.next)
	default:
		delete(q.entries, name)
	}
}

// putBack keeps the place and the age of a change that is still unpublished.
func (q *queue) putBack(was *entry, o outcome) {
	e := &entry{turn: *o.next, entered: was.entered, cause: o.cause}
	e.changed = earliest(was.changed, was.changedAgain, time.Now())
	q.entries[e.name] = e
	if was.lane() != expensiveLane && e.lane() == expensiveLane {
		q.expensive++
	}
	if o.cause == nil {
		q.release(e)
		if !q.tookAnswer {
			q.overtake()
		}
	}
}

// drop forgets the streams for which gone is true. Those that are out are left to their takers.
func (q *queue) drop(gone func(name string) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	maps.DeleteFunc(q.entries, func(name string, e *entry) bool { return !e.out && gone(name) })
}

// backlog counts the streams that have an unpublished change, and describes the oldest.
func (q *queue) backlog() (streams int, name string, oldest hold) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, e := range q.entries {
		if changed := earliest(e.changed, e.changedAgain); !changed.IsZero() {
			if streams++; streams == 1 || changed.Before(oldest.since) {
				name, oldest = e.name, hold{changed, e.cause}
			}
		}
	}
	return streams, name, oldest
}

// A ranking is a [heap.Interface].
type ranking []*entry

func (r ranking) Len() int      { return len(r) }
func (r ranking) Swap(i, j int) { r[i], r[j] = r[j], r[i] }
func (r *ranking) Push(e any)   { *r = append(*r, e.(*entry)) }

func (r ranking) Less(i, j int) bool {
	a, b := r[i], r[j]
	return cmp.Or(cmp.Compare(a.step, b.step), cmp.Compare(a.rank, b.rank), a.changed.Compare(b.changed)) < 0
}

func (r *ranking) Pop() any {
	last := (*r)[len(*r)-1]
	*r = (*r)[:len(*r)-1]
	return last
}
