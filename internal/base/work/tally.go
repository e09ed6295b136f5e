package work

import (
	"context"
	"time"
)

// A Tally adds up the work of the solves that run under a context, failed ones included.
// It is for one goroutine.
type Tally struct{ units int64 }

type tallyKey struct{}

// WithTally returns a context that carries a new tally.
func WithTally(ctx context.Context) (context.Context, *Tally) {
	t := new(Tally)
	return context.WithValue(ctx, tallyKey{}, t), t
}

// TallyOf returns the tally that ctx carries, or nil.
func TallyOf(ctx context.Context) *Tally {
	t, _ := ctx.Value(tallyKey{}).(*Tally)
	return t
}

// Add counts the work that so much of a time limit allows. A nil tally counts nothing.
func (t *Tally) Add(limit time.Duration) {
	if t != nil {
		t.units += int64(limit) / reserve
	}
}

// Units returns the work so far.
func (t *Tally) Units() int64 { return t.units }
