package publish

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"stowage/config"
	"stowage/consumer/internal/retry"
)

// burst is how long unused solving time can be saved up.
const burst = 5 * time.Second

// A lane is a kind of solve. None waits for the debts of a later one.
type lane int

const (
	cheapLane lane = iota
	expensiveLane
	tighteningLane
	lanes
)

// A Limiter bounds a worker's solves: how many run at once, and their work in the long run.
// Work is a debt that is paid by waiting. It is counted and not timed, so a busy machine
// does not add to it. A Limiter is safe for concurrent use.
type Limiter struct {
	cores     float64
	longSlots int // of each lane but the cheap one, so that it leaves a slot to the others
	slots     *semaphore.Weighted
	lanes     [lanes]*semaphore.Weighted
	alone     bool // there is one slot, which a first answer takes from a tightening

	mu    sync.Mutex
	paid  [lanes]time.Time   // when the debts of a lane and of those before it will be
	yield context.CancelFunc // ends the last tightening
}

// NewLimiter returns a limiter with the share that the settings give, of the processors that Go may use.
func NewLimiter(c config.Solver) *Limiter {
	cores := runtime.GOMAXPROCS(0)
	return newLimiter(cmp.Or(c.Concurrency, max(cores/2, 1)+1), c.CPUShare*float64(cores))
}

func newLimiter(slots int, cores float64) *Limiter {
	of := func(n int) *semaphore.Weighted { return semaphore.NewWeighted(int64(n)) }
	long := max(slots-1, 1)
	return &Limiter{cores: cores, longSlots: long, slots: of(slots), lanes: [...]*semaphore.Weighted{of(slots), of(long), of(long)}, alone: slots == 1}
}

// acquire waits for time and for a slot. It reports false if ctx ends while it has to wait.
// It may later call stop to end a tightening.
func (l *Limiter) acquire(ctx context.Context, in lane, stop context.CancelFunc) bool {
	enter := func(s *semaphore.Weighted) bool { return s.TryAcquire(1) || s.Acquire(ctx, 1) == nil }
	if !enter(l.lanes[in]) {
		return false
	}
	ok := true
	for debt := l.debt(in, stop); ok && debt > 0; debt = l.debt(in, stop) {
		if ok = retry.Sleep(ctx, debt); in != tighteningLane {
			break // only a tightening waits for the debts that came meanwhile
		}
	}
	if ok = ok && enter(l.slots); !ok {
		l.lanes[in].Release(1)
	}
	return ok
}

// debt returns how long a solve must wait, and notes that it wants a slot.
func (l *Limiter) debt(in lane, stop context.CancelFunc) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if in == tighteningLane {
		l.yield = stop
	} else if l.alone && l.yield != nil {
		l.yield()
	}
	// Cheap streams are sure of half the share, and may have what the expensive ones leave.
	return min(time.Until(l.paid[in]), time.Until(l.paid[max(in, expensiveLane)]))
}

// release gives a slot back, and charges for the work that was done in it.
func (l *Limiter) release(in lane, spent time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	cores, floor := [lanes]float64{l.cores / 2, l.cores, l.cores}, time.Now().Add(-burst-spent)
	for i := in; i < lanes; i++ {
		if l.paid[i].Before(floor) {
			l.paid[i] = floor
		}
		l.paid[i] = l.paid[i].Add(time.Duration(float64(spent) / cores[i]))
	}
	l.slots.Release(1)
	l.lanes[in].Release(1)
}
