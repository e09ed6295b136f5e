package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"stowage/internal/base/caveat"
	"stowage/internal/base/work"
	"stowage/internal/placement"
	"stowage/stream"
)

// A search answers a question for one market. Where there is no fleet, it yields what it must, and says so.
type search struct {
	*Question
	market *market
	// only, if not nil, is the one offer that can be had. No precaution is then given up.
	only    *offer
	epsilon float64
	// These are of one solve. A retry has what is left before the deadline, and at least a part of the limit.
	effort, timeLimit time.Duration
	deadline          time.Time
	findings          caveat.Findings

	skipped map[int]bool // by load
	// stays has, for each running pod that no node admits, the rule that its own node breaks.
	stays map[int]string
	// moreNodes offers more nodes like today's or, beside a catalogue, gives new nodes the resources that it
	// lacks. loosened gives up the precautions in the pods' choices of nodes and in their room,
	// and givenUp names the rules that are left out.
	moreNodes, loosened bool
	givenUp             map[string]bool
}

func newSearch(ctx context.Context, q *Question) (*search, error) {
	if err := checkSize(q.Cluster); err != nil {
		return nil, err
	}
	market, err := newMarket(ctx, q)
	if err != nil {
		return nil, err
	}
	rule, solves := q.Rule.WithDefaults(), time.Duration(1+len(market.priced))
	return &search{Question: q, market: market, epsilon: rule.Epsilon, skipped: map[int]bool{},
		effort: min(cmp.Or(q.Effort, rule.TimeLimit), rule.TimeLimit) / solves, timeLimit: rule.TimeLimit / solves}, nil
}

func (s *search) run(ctx context.Context) (Answer, error) {
	s.givenUp = map[string]bool{}
	var shortage string
	for {
		m, err := s.model()
		if err != nil {
			s.findings.Report(s.Cluster.Findings(s.Name, s.market.resources)...)
			return Answer{}, err
		}
		today := m.today()
		broken := m.brokenRules(today)
		result, err := m.solve(ctx, today)
		if none, ok := errors.AsType[*placement.NoFleetError](err); ok {
			if err = explain(none); (s.market.ownNodes || len(s.market.lacking()) > 0) && !s.moreNodes && ctx.Err() == nil {
				s.moreNodes, shortage = true, err.Error()
				continue
			} else if ctx.Err() == nil && m.giveUp(none.Rules, broken) {
				s.moreNodes = false
				continue
			} else if did, fault := m.skipWaiting(none); did {
				s.moreNodes, s.loosened, s.givenUp = false, false, map[string]bool{}
				continue
			} else if fault != nil {
				err = fault
			}
		}
		if err != nil {
			s.findings.Report(m.doubts()...)
			return Answer{}, err
		}
		if m.checkToday(broken); s.moreNodes && s.market.ownNodes {
			s.findings.Report(caveat.MoreNodes.At(s.Name, 0, shortage))
		}
		for _, name := range slices.Sorted(maps.Keys(s.givenUp)) {
			s.findings.Report(caveat.GivenUp.At(s.Name, 0, name))
		}
		answer := m.answer(&result, today)
		answer.SingleType = m.singleType(ctx, &answer.Estimate)
		s.findings.Report(m.doubts()...)
		return answer, nil
	}
}

// excludes reports whether the search is for a single type, and that is another.
func (s *search) excludes(o *offer) bool { return s.only != nil && o != s.only }

// model builds one in which every pod that is not skipped has a place.
func (s *search) model() (*model, error) {
	s.stays = map[int]string{}
	for {
		m, err := s.build()
		if err != nil {
			return nil, err
		}
		if settled, err := m.findPlaces(); err != nil {
			return nil, err
		} else if settled {
			m.addRules()
			m.addClasses()
			return m, nil
		}
	}
}

// giveUp leaves out the rules that stand in the way of a fleet, if today's placement breaks them or they are
// only precautions: first those that the solver blames, and then all. It reports whether there was any.
func (m *model) giveUp(blamed, broken []string) bool {
	may := map[string]bool{}
	for _, r := range m.rules {
		// A precaution may have the name of the rule that it stands beside.
		was, seen := may[r.name()]
		may[r.name()] = (was || !seen) && r.tightened && (r.kind != affinityRule || m.runs(r.holders))
	}
	for _, name := range broken {
		may[name] = true
	}
	before := len(m.givenUp)
	for _, name := range blamed {
		if may[name] && before == 0 {
			m.givenUp[name] = true
		}
	}
	if len(m.givenUp) > before {
		return true
	}
	maps.DeleteFunc(may, func(_ string, is bool) bool { return !is })
	maps.Copy(m.givenUp, may)
	hasPrecautions := slices.ContainsFunc(m.cohorts, (*cohort).isTightened) || slices.ContainsFunc(m.types, (*nodeType).awaitsDaemons)
	m.loosened = m.loosened || hasPrecautions
	return len(m.givenUp) > before || hasPrecautions
}

// runs reports whether some pod of some groups is on a node today.
func (m *model) runs(groups []*group) bool {
	for load, c := range m.cohortOf {
		if c != nil && m.homeOf[load] >= 0 && slices.Contains(groups, c.group) {
			return true
		}
	}
	return false
}

func explain(none *placement.NoFleetError) error {
	rules := few(none.Rules, "; ")
	switch {
	case none.Proven && len(none.Rules) == 0:
		return fmt.Errorf("%w: the pods need more nodes than there can be", stream.ErrNoFleet)
	case none.Proven:
		return fmt.Errorf("%w: the nodes that can be had cannot meet %s", stream.ErrNoFleet, rules)
	case len(none.Rules) == 0:
		return fmt.Errorf("%w: one may exist within the limits on nodes", stream.ErrNoFleetFound)
	}
	return fmt.Errorf("%w: the search could not meet %s", stream.ErrNoFleetFound, rules)
}

// solve returns a fleet within the catalogue's limits, which a type has over all its pools together.
func (m *model) solve(ctx context.Context, today []placement.Pattern) (placement.Result, error) {
	result, err := m.solveOnce(ctx, today)
	if err == nil && m.shareLimits(result.Patterns) {
		if result, err = m.solveOnce(ctx, result.Patterns); errors.As(err, new(*placement.UnplaceableError)) {
			err = &placement.NoFleetError{}
		}
	}
	return result, err
}

func (m *model) solveOnce(ctx context.Context, start []placement.Pattern) (placement.Result, error) {
	if len(m.types) == 0 {
		return placement.Result{}, nil // every pod has a place, so there is none
	}
	o := placement.Options{Epsilon: m.epsilon, Effort: m.effort, Explain: !m.IgnoreRules && m.only == nil}
	for _, p := range start {
		if t := m.types[p.Type]; t.fixed || t.isOpen(true) && len(p.Slots) > 0 {
			o.Start = append(o.Start, p)
		}
	}
	hard, err := m.problem(true)
	if err == nil && !m.isExact() {
		o.Easy, err = m.problem(false)
	}
	if err != nil {
		return placement.Result{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, m.timeLeft(time.Now()))
	defer cancel()
	result, err := placement.Solve(ctx, hard, o)
	work.TallyOf(ctx).Add(result.Spent)
	if err == nil && maps.Equal(countTypes(result.Patterns), countTypes(o.Start)) && len(hard.Faults(o.Start)) == 0 {
		result.Patterns = o.Start // the same nodes are no reason to move a pod
	}
	return result, err
}

// timeLeft returns the time for a solve that starts now. The first one sets the deadline.
func (s *search) timeLeft(now time.Time) time.Duration {
	if s.deadline.IsZero() {
		s.deadline = now.Add(s.timeLimit)
	}
	return max(s.deadline.Sub(now), s.timeLimit/4)
}

func countTypes(fleet []placement.Pattern) map[int]int64 {
	counts := map[int]int64{}
	for _, p := range fleet {
		counts[p.Type] += p.Count
	}
	return counts
}

// shareLimits reports whether a fleet has more of some offer than its limit. If so, it divides each
// limit among the offer's types: first as the fleet uses them, and the rest evenly.
func (m *model) shareLimits(fleet []placement.Pattern) (exceeded bool) {
	used, total, types := map[*nodeType]int64{}, map[*offer]int64{}, map[*offer][]*nodeType{}
	for _, p := range fleet {
		used[m.types[p.Type]] += p.Count
	}
	for _, t := range m.types {
		if o := t.offer; o != nil && o.Limit != nil && !o.leftOut && !t.fixed {
			total[o], types[o] = total[o]+used[t], append(types[o], t)
			exceeded = exceeded || total[o] > *o.Limit
		}
	}
	if !exceeded {
		return false
	}
	for o, own := range types {
		left := *o.Limit
		for _, t := range own {
			t.share = new(used[t] * min(total[o], *o.Limit) / max(total[o], 1))
			left -= *t.share
		}
		slices.SortStableFunc(own, func(a, b *nodeType) int { return int(min(used[b]-*b.share, 1) - min(used[a]-*a.share, 1)) })
		for i, t := range own {
			more := min((left+int64(len(own)-i)-1)/int64(len(own)-i), t.limit()-*t.share)
			*t.share, left = *t.share+more, left-more
		}
	}
	return true
}
