// Package work measures a search by what it does and not by the clock, so that it stops
// at the same step on every run.
//
// A unit of work is about a nanosecond on the machine of docs/internals/performance.md. Each loop
// charges its steps at a constant that was measured there. A wrong constant costs time or
// tightness, and never soundness.
package work

import (
	"context"
	"math"
	"time"
)

// Unlimited is more work than any search can do.
const Unlimited = math.MaxInt64 / 4

// reserve is the time limit over the time that its work should take. At 2, a machine may
// be half as fast before the clock cuts a search short and makes it unrepeatable. More
// would leave more of the limit unused.
const reserve = 2

// Within returns the work that a time limit allows. A limit of 0 is none.
func Within(limit time.Duration) int64 {
	if limit <= 0 {
		return Unlimited
	}
	return min(int64(limit)/reserve, Unlimited)
}

// Time returns the time limit that allows so much work.
func Time(units int64) time.Duration { return time.Duration(units * reserve) }

// A Meter counts work up to a limit. It is for one goroutine.
type Meter struct {
	*account
	start, end int64 // values of account.spent
}

// An account is what a meter shares with all its parts.
type account struct {
	ctx       context.Context
	spent     int64
	cut       bool
	discarded int64
}

// NewMeter returns a meter that is done after so many units, or when ctx ends.
func NewMeter(ctx context.Context, units int64) Meter {
	return Meter{&account{ctx: ctx}, 0, units}
}

// Part returns a meter for the next so many units of m, or for all that m has left.
// What the part spends, m spends.
func (m Meter) Part(units int64) Meter {
	return Meter{m.account, m.spent, m.spent + min(units, m.Left())}
}

// Spend counts work. A step that cannot be left half done may spend past the limit.
func (m Meter) Spend(units int) { m.spent += int64(units) }

// Spent returns the work since m was made.
func (m Meter) Spent() int64 { return m.spent - m.start }

// Left returns the work that remains.
func (m Meter) Left() int64 { return max(m.end-m.spent, 0) }

// Done reports whether to stop. It asks the context only while work remains, so a search
// that gets through its work is the same whenever the context ends.
func (m Meter) Done() bool {
	if m.spent >= m.end {
		return true
	}
	m.cut = m.ctx.Err() != nil
	return m.cut
}

// CutShort reports whether the context stopped any part of the search before its work was done.
func (m Meter) CutShort() bool { return m.cut }

// Discard notes that a packing failed its check and was dropped. That is a bug in whatever made it.
func (m Meter) Discard() { m.discarded++ }

// Discarded returns how many packings any part of the search has dropped.
func (m Meter) Discarded() int64 { return m.discarded }
