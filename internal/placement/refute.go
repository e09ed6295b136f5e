package placement

import (
	"math"
	"slices"
)

// refute looks for a proof that there is no fleet, among a few items: all of them, or those around
// a rule that the search left broken. The error names rules of which none can be left out of the proof.
func (s *solver) refute(o *outline, broken []string) error {
	const mostSuspects = 4
	suspects := [][]int64{o.counts()}
	for i, r := range o.rules {
		if len(suspects) <= mostSuspects && slices.Contains(broken, r.Name) {
			suspects = append(suspects, o.around(i))
		}
	}
	for _, counts := range suspects {
		// Fewer items break no cap that all would keep, but they may break a spread.
		rules := slices.DeleteFunc(slices.Clone(o.rules), func(r rule) bool {
			left := func(c int) bool { return counts[c] < o.classes[c].count }
			return !slices.ContainsFunc(r.Holders, func(c int) bool { return counts[c] > 0 }) || r.kind != capKind && slices.ContainsFunc(r.Members, left)
		})
		if !s.impossible(o, counts, rules) {
			continue
		}
		for i := len(rules) - 1; i >= 0; i-- {
			if fewer := slices.Delete(slices.Clone(rules), i, i+1); s.impossible(o, counts, fewer) {
				rules = fewer
			}
		}
		var names []string
		for _, r := range rules {
			names = append(names, r.Name)
		}
		if names == nil {
			names = o.restrictions(slices.DeleteFunc(slices.Clone(o.parts), func(p part) bool { return counts[p.class] == 0 || p.cause != nil }))
		}
		slices.Sort(names)
		return &NoFleetError{Proven: true, Rules: slices.Compact(names)}
	}
	return nil
}

// around returns the counts of a rule's classes, and of those that other rules tie to them, as long as they are few.
func (o *outline) around(rule int) []int64 {
	counts, room := make([]int64, len(o.classes)), int64(mostExhausted/2)
	for queue := []int{rule}; len(queue) > 0; queue = queue[1:] {
		for _, c := range slices.Concat(o.rules[queue[0]].Holders, o.rules[queue[0]].Members) {
			if n := o.classes[c].count; counts[c] == 0 && n > 0 && n <= room {
				counts[c], room = n, room-n
				for _, r := range o.classes[c].roles {
					queue = append(queue, r.rule)
				}
			}
		}
	}
	return counts
}

func (s *solver) impossible(o *outline, counts []int64, rules []rule) bool {
	few, err := o.with(counts, o.limits(), rules).outline(s.meter)
	if err != nil {
		return true
	}
	found, complete := few.exhaust(s.share(4*exhaustShare), math.Inf(1))
	return complete && found == nil
}
