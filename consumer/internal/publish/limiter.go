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
	// slowSolve is the cost past which a stream has to give way to the others.
	slowSolve = 250 * time.Millisecond
	// minSlots leaves a slot for the quick streams while a slow one is solved.
	minSlots = 2
)

// A Limiter bounds the solves that run at once, and their time in the long run. Time is
// taken from the wall, which never counts less than the processor. It is safe for
// concurrent use.
//
// Every solve is a debt to be paid by waiting. Slow streams wait for all of it, and the
// rest only for their own, so that one slow stream holds up no other.
type Limiter struct {
	slots chan struct{}
	cores float64

	mu                 sync.Mutex
	allPaid, quickPaid time.Time // when the debts will have been paid
}

// NewLimiter returns a limiter with the share that the settings give, of the processors that Go may use.
func NewLimiter(c config.Solver) *Limiter {
	cores := runtime.GOMAXPROCS(0)
	return &Limiter{
		slots: make(chan struct{}, cmp.Or(c.Concurrency, max(minSlots, cores/2))),
		cores: c.CPUShare * float64(cores),
	}
}

// admitsSlow reports whether there is time to spare for a stream that is known to be
// slow. The margin gives it a turn even while the quick streams use up the whole share.
func (l *Limiter) admitsSlow() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Until(l.allPaid) < slowSolve
}

// acquire waits for a slot and for time. It reports false if ctx ends first.
func (l *Limiter) acquire(ctx context.Context) bool {
	select {
	case l.slots <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	l.mu.Lock()
	wait := time.Until(l.quickPaid)
	l.mu.Unlock()
	if wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			l.release()
			return false
		}
	}
	return true
}

// release gives back a slot.
func (l *Limiter) release() { <-l.slots }

// spend counts the time of a solve.
func (l *Limiter) spend(used time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.allPaid = l.charge(l.allPaid, used)
	l.quickPaid = l.charge(l.quickPaid, min(used, slowSolve))
}

func (l *Limiter) charge(paid time.Time, used time.Duration) time.Time {
	if earliest := time.Now().Add(-burst - used); paid.Before(earliest) {
		paid = earliest
	}
	return paid.Add(time.Duration(float64(used) / l.cores))
}
