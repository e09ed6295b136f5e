package publish

import (
	"slices"
	"time"

	"stowage/internal/base/work"
	"stowage/stream"
)

// Work is given here as the time that it takes on an idle machine: see package work.
const (
	// roundTime is the time in which all changed streams should have a first answer.
	roundTime = 5 * time.Second
	// minShare is the least work that a stream gets, and all that one gets which is taken for
	// cheap. If that is too little, or it uses over cheapWork, it is expensive.
	minShare  = 5 * time.Millisecond
	cheapWork = minShare / 2
	// Until a solve shows otherwise, summaries of up to smallBytes are taken to need no work,
	// and those over largeBytes all that they can get.
	smallBytes, largeBytes = 1 << 10, 8 << 10
	// The solver does not count the work around it: fixedWork, and byteWork to decode each byte.
	fixedWork, byteWork = 50 * time.Microsecond, 20 * time.Nanosecond

	// beyondDivisor makes the epsilon of the last tightening from the rule's.
	beyondDivisor = 10
	// maxSteps allows a tightening to the rule, one beyond it, and one more if the clock cut
	// either short. So an idle worker comes to rest on any machine.
	maxSteps = 3
)

func (t turn) tightens() bool { return t.step > 0 }

func (t turn) lane() lane {
	switch {
	case t.tightens():
		return tighteningLane
	case t.work > cheapWork:
		return expensiveLane
	}
	return cheapLane
}

func guessWork(bytes int) time.Duration {
	if bytes > largeBytes {
		return roundTime
	}
	return cheapWork * time.Duration(bytes) / largeBytes
}

// shareOf divides what the cores can do in roundTime among the expensive streams. The same
// streams so get the same work in every round, and their intervals do not flap.
func shareOf(cores float64, expensive int) time.Duration {
	return max(time.Duration(min(cores/float64(max(expensive, 1)), 1)*float64(roundTime)), minShare)
}

// query returns what to ask of the solver, for a change that has waited so long since its round
// began. In a round that overruns, streams get less and less. Tightening starts cold, so where
// it comes to rest does not depend on how short the first solve was.
func (t task) query(waited time.Duration) stream.Query {
	q, allowed := stream.Query{Warm: new(stream.Warm)}, minShare
	switch t.lane() {
	case tighteningLane:
		if t.earlier != nil && t.earlier.final {
			q.Epsilon = t.rule.Epsilon / beyondDivisor
		}
		return q
	case expensiveLane:
		allowed = max(time.Duration(float64(t.share)*min(2-waited.Seconds()/roundTime.Seconds(), 1)), minShare)
	}
	if t.last.warm != nil {
		q.Warm = t.last.warm
	}
	q.Effort = work.Time(int64(allowed))
	return q
}

// isFinal reports whether a solve has done all that its rule asks.
func isFinal(e stream.Estimate, q stream.Query, rule stream.Rule) bool {
	return !e.CutShort && (!isQuick(q, rule) || meets(e, rule.Epsilon))
}

func isQuick(q stream.Query, rule stream.Rule) bool { return q.Effort > 0 && q.Effort < rule.TimeLimit }

// meets reports whether each interval of an estimate has a gap of at most epsilon.
func meets(e stream.Estimate, epsilon float64) bool {
	wide := func(c stream.CandidateEstimate) bool { return c.Error == "" && c.Estimate > c.LowerBound*(1+epsilon) }
	return e.Estimate <= e.LowerBound*(1+epsilon) && !slices.ContainsFunc(e.Candidates, wide)
}

// tightening returns the stream's next step, or nil if it has had them all. A stream must first
// rest for twice the time between its changes, or its interval would be wide and tight by turns.
func (p *Publisher) tightening(t task) *turn {
	if t.step >= maxSteps {
		return nil
	}
	rest := 2 * max(p.Config.SnapshotInterval, p.Config.PublishInterval, t.last.period)
	return &turn{name: t.name, step: t.step + 1, notBefore: time.Now().Add(rest)}
}
