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
)

// A Share bounds the solves that run at once, and their time in the long run. Time is
// taken from the wall, which never counts less than the processor. It is safe for
// concurrent use.
//
// Every solve is a debt to be paid by waiting. Slow streams wait for all of it, and the
// rest only for their own, so that one slow stream holds up no other.
type Share struct {
	slots chan struct{}
	cores float64

	mu                 sync.Mutex
	allPaid, quickPaid time.Time // when the debts will have been paid
}

// NewShare returns the share that the settings give, of the processors that Go may use.
func NewShare(c config.Solver) *Share {
	cores := runtime.GOMAXPROCS(0)
	return &Share{
		slots: make(chan struct{}, cmp.Or(c.Concurrency, max(2, cores/2))),
		cores: c.CPUShare * float64(cores),
	}
}

// admitsSlow reports whether there is time to spare for a stream that is known to be
// slow. The margin gives it a turn even while the quick streams use up the whole share.
func (s *Share) admitsSlow() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Until(s.allPaid) < slowSolve
}

// acquire waits for a slot and for time. It reports false if ctx ends first.
func (s *Share) acquire(ctx context.Context) bool {
	select {
	case s.slots <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	s.mu.Lock()
	wait := time.Until(s.quickPaid)
	s.mu.Unlock()
	if wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			s.release()
			return false
		}
	}
	return true
}

// release gives back a slot.
func (s *Share) release() { <-s.slots }

// spend counts the time of a solve.
func (s *Share) spend(used time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.allPaid = s.charge(s.allPaid, used)
	s.quickPaid = s.charge(s.quickPaid, min(used, slowSolve))
}

func (s *Share) charge(paid time.Time, used time.Duration) time.Time {
	if earliest := time.Now().Add(-burst - used); paid.Before(earliest) {
		paid = earliest
	}
	return paid.Add(time.Duration(float64(used) / s.cores))
}
