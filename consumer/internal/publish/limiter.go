package publish

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"time"

	"stowage/config"
)

const (
	// burst is how long unused solving time can be saved up.
	burst = 5 * time.Second
	// minSlots leaves a slot for first answers while another stream is tightened.
	minSlots = 2
	// slotHold is how long a priority keeps its right to a slot after it last asked for one. That
	// bridges the moment between two solves, in which a longer solve would slip in each time.
	slotHold = 50 * time.Millisecond
	// recheck is how often a solve that waits asks again. It renews the slotHold.
	recheck = slotHold / 5
)

// A Limiter bounds the solves that run at once, and their time in the long run. Time is
// taken from the wall, which never counts less than the processor. It is safe for
// concurrent use.
//
// Every solve is a debt to be paid by waiting. Cheap and dear streams are each sure of half
// the share, and get whatever the other leaves. Neither waits for the debts of tightening,
// which starts only when all debts are paid and no first answer wants a slot.
type Limiter struct {
	slots int
	cores float64

	mu       sync.Mutex
	running  [priorities]int
	released chan struct{}      // closed and replaced when a solve ends
	yield    context.CancelFunc // ends the last tightening
	asked    [toRule]time.Time  // when each priority last wanted a slot
	// When the debts will have been paid: all, those of first answers, and those of each
	// priority at half the share.
	allPaid, firstPaid time.Time
	ownPaid            [toRule]time.Time
}

// NewLimiter returns a limiter with the share that the settings give, of the processors that Go may use.
func NewLimiter(c config.Solver) *Limiter {
	cores := runtime.GOMAXPROCS(0)
	return newLimiter(cmp.Or(c.Concurrency, max(minSlots, cores/2)), c.CPUShare*float64(cores))
}

func newLimiter(slots int, cores float64) *Limiter {
	return &Limiter{slots: slots, cores: cores, released: make(chan struct{})}
}

// acquire waits for time and for a slot. It returns the context to solve under, which ends
// early if the slot is needed, and the function that gives the slot back and counts its
// time. That is nil if ctx ends first.
func (l *Limiter) acquire(ctx context.Context, p priority) (context.Context, func()) {
	solving, stop := context.WithCancel(ctx)
	for {
		taken, released := l.take(p, stop)
		if taken {
			break
		}
		select {
		case <-released:
		case <-time.After(recheck):
		case <-ctx.Done():
			stop()
			return solving, nil
		}
	}
	began := time.Now()
	return solving, func() {
		stop()
		l.release(p, time.Since(began))
	}
}

func (l *Limiter) take(p priority, stop context.CancelFunc) (taken bool, released <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	wants := func(first priority) bool { return now.Sub(l.asked[first]) < slotHold }
	tightening := l.running[toRule] + l.running[beyondRule]
	free := l.slots - l.running[cheap] - l.running[dear] - tightening

	switch {
	case p.tightens():
		// It leaves a slot for first answers. If there is only one, they interrupt it.
		taken = free > 0 && tightening < max(1, l.slots-1) && !now.Before(l.allPaid) && !wants(cheap) && !wants(dear)
	case now.Before(l.ownPaid[p]):
		// It waits for time, and others may have the slots meanwhile.
	default:
		l.asked[p] = now
		reserved := p == dear && wants(cheap) && l.running[cheap] == 0
		taken = free > 1 || free == 1 && !reserved
		if tightening == l.slots {
			l.yield()
		}
	}
	if taken {
		l.running[p]++
	}
	if taken && p.tightens() {
		l.yield = stop
	}
	return taken, l.released
}

func (l *Limiter) release(p priority, used time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running[p]--
	close(l.released)
	l.released = make(chan struct{})
	l.allPaid = charge(l.allPaid, used, l.cores)
	if !p.tightens() {
		l.firstPaid = charge(l.firstPaid, used, l.cores)
		l.ownPaid[p] = earliest(charge(l.ownPaid[p], used, l.cores/2), l.firstPaid)
	}
}

func charge(paid time.Time, used time.Duration, cores float64) time.Time {
	if floor := time.Now().Add(-burst - used); paid.Before(floor) {
		paid = floor
	}
	return paid.Add(time.Duration(float64(used) / cores))
}
