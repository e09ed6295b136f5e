package publish

import (
	"time"

	"stowage/stream"
)

const (
	// roundTime is the time in which all changed streams should have a first answer.
	roundTime = 5 * time.Second
	// effortPerSecond converts solving time to an effort, of which a solve takes about half.
	effortPerSecond = 2
	// minEffort is about what it costs to decode a large summary, so less would save little.
	minEffort = 10 * time.Millisecond

	// dearSolve is the cost past which a stream must not hold up the cheap ones.
	dearSolve = 10 * time.Millisecond
	// A summary of up to tinyBytes is never dear, whatever a busy machine made its last solve
	// cost. One over largeBytes is, until a solve shows otherwise.
	tinyBytes  = 256
	largeBytes = 8 << 10

	// beyondDivisor makes the epsilon of the last tightening from the rule's.
	beyondDivisor = 10
	// maxTries bounds the tightenings of one answer that are cut short, so that an idle
	// worker comes to rest on any machine.
	maxTries = 2
	// steadyPeriod is the longest time between changes for which a stream counts as steady.
	steadyPeriod = 30 * time.Second
)

// firstEffort returns the effort of a first answer: an equal part, among the dear streams, of
// what the cores can do in roundTime. The same streams so get the same effort in every round,
// and their intervals do not flap. A round that overruns gives less and less, and after twice
// its time only the least.
func firstEffort(cores float64, rivals int, waited time.Duration) time.Duration {
	part := min(cores/float64(max(rivals, 1)), 1)
	haste := min(2-waited.Seconds()/roundTime.Seconds(), 1)
	return max(time.Duration(part*haste*effortPerSecond*float64(roundTime)), minEffort)
}

// isDear judges a stream by what its last solve cost, or else by the bytes of its summaries.
func isDear(last lastSolve, bytes int) bool {
	if last.began.IsZero() {
		return bytes > largeBytes
	}
	return last.dear
}

// query returns what to ask of the solver. Tightening starts cold, so where it comes to rest
// does not depend on how short the first solve was.
func (p *Publisher) query(t task, last lastSolve) stream.Query {
	q := stream.Query{Warm: new(stream.Warm)}
	switch t.priority {
	case beyondRule:
		q.Epsilon = t.rule.Epsilon / beyondDivisor
	case cheap, dear:
		q.Effort = firstEffort(p.Limiter.cores, p.queue.rivalCount(), time.Since(t.round))
		if last.warm != nil {
			q.Warm = last.warm
		}
	}
	return q
}

// isFinal reports whether a solve has done all that its rule asks.
func isFinal(e stream.Estimate, q stream.Query, rule stream.Rule) bool {
	return !e.CutShort && (q.Effort == 0 || q.Effort >= rule.TimeLimit || meets(e, rule.Epsilon))
}

// meets reports whether each interval of an estimate has a gap of at most epsilon.
func meets(e stream.Estimate, epsilon float64) bool {
	for _, c := range e.Candidates {
		if c.Error == "" && c.Estimate > c.LowerBound*(1+epsilon) {
			return false
		}
	}
	return e.Estimate <= e.LowerBound*(1+epsilon)
}

// next returns the tightening that an answer calls for after a solve, or nil if there is none.
func (t task) next(a *answer, cutShort bool) *turn {
	next := turn{name: t.name, priority: toRule}
	if a.final {
		next.priority = beyondRule
	}
	if next.priority == t.priority {
		next.tries = t.tries + 1
	}
	done := t.priority == beyondRule && !cutShort || a.final && meets(a.estimate, t.rule.Epsilon/beyondDivisor)
	if done || next.tries >= maxTries {
		return nil
	}
	return &next
}

// restBefore returns how long a stream must stay unchanged before it is tightened. One that
// changes steadily never does, or its interval would be wide and tight by turns.
func (p *Publisher) restBefore(last lastSolve) time.Duration {
	period := max(p.Config.SnapshotInterval, p.Config.PublishInterval)
	if last.period <= steadyPeriod {
		period = max(period, last.period)
	}
	return 2 * period
}
