package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"stowage/internal/cluster"
	"stowage/stream"
)

// countsNodes says that each type of the fleet costs 1, so that its cost is a number of nodes.
func (r *report) countsNodes() bool { return r.cluster != nil && r.cluster.CountsNodes }

// interval writes two bounds, rounded outward, or one if they are equal.
func interval(lower, upper float64) string {
	signed := func(x float64, up bool) string {
		if x < 0 {
			return "-" + bound(-x, !up)
		}
		return bound(x, up)
	}
	if lower == upper {
		return number(lower)
	}
	return signed(lower, false) + " to " + signed(upper, true)
}

// rules writes what the rules of placement cost.
func (r *report) rules() {
	free := r.e.WithoutRules
	if free == nil {
		return
	}
	r.row()
	r.row("without rules", interval(free.LowerBound, free.Estimate))
	var causes []string
	for _, c := range r.e.CostlyRules {
		causes = append(causes, printable(c.Rule)+" adds at least "+bound(c.AtLeast, false))
	}
	r.rows("costly rules", causes)
}

// changes sets the fleet beside today's nodes.
func (r *report) changes() {
	e := r.e
	if e.Today == nil || e.Changes == nil {
		return
	}
	r.row()
	today := Count(e.Today.Bins, "node")
	if r.isFleet() && !r.countsNodes() && e.Saving == nil {
		today += ", which cost at least " + bound(e.Today.Cost, false)
	} else if r.isFleet() && !r.countsNodes() {
		today += ", which cost " + number(e.Today.Cost)
	}
	r.row("today", today)
	if e.Saving != nil {
		r.row("saving", r.saving())
	}
	r.row("keep", nodeNames(e.Changes.Keep))
	r.row("drain", nodeNames(e.Changes.Drain))
	r.rows("add", r.additions())
	if r.cluster != nil && r.cluster.Moves > 0 {
		r.row("move", Count(r.cluster.Moves, "pod")+"; --assign and --nodes say where to")
	}
	if e.Headroom == 0 && len(e.Changes.Drain) > 0 {
		r.row("note", "a scheduler that places pods one by one does not pack so tightly; with --headroom 10% it leaves few pending")
	}
}

func (r *report) saving() string {
	s, today := r.e.Saving, r.e.Today.Cost
	unit := ""
	if !r.isFleet() || r.countsNodes() {
		unit = " of the nodes"
	}
	text := interval(s.Lower, s.Upper) + unit
	if s.Upper < 0 {
		text = "none; the pods need " + interval(-s.Upper, -s.Lower) + " more"
	} else if s.Upper == 0 && s.Lower == 0 {
		text = "none"
	}
	if today > 0 && s.Upper > 0 {
		shares := percent(s.Lower / today)
		if s.Lower < s.Upper {
			shares = percent(math.Floor(1000*s.Lower/today)/1000) + " to " + percent(math.Ceil(1000*s.Upper/today)/1000)
		}
		text += " (" + shares + ")"
	}
	return strings.TrimSuffix(claim(r.e, text), ".")
}

// nodeNames counts some nodes, and names the first few. The record has them all.
func nodeNames(names []string) string {
	const mostBytes = 100
	text := Count(int64(len(names)), "node")
	for i, name := range names {
		switch {
		case i == 0:
			text += ": " + printable(name)
		case len(text)+len(name) > mostBytes:
			return fmt.Sprintf("%s and %d more", text, len(names)-i)
		default:
			text += ", " + printable(name)
		}
	}
	return text
}

// additions returns a line for the new nodes of each type in each pool, or of each type if the pools are not at hand.
func (r *report) additions() (lines []string) {
	const mostLines = 30
	counts := map[string]int64{}
	add := func(name, pool string, count int64) {
		what := printable(cmp.Or(name, "the capacity"))
		if pool != "" {
			what += " (" + printable(pool) + ")"
		}
		if counts[what] += count; counts[what] == count {
			lines = append(lines, what)
		}
	}
	if r.cluster == nil {
		for _, t := range r.e.Changes.Add {
			add(t.Name, "", t.Count)
		}
	} else {
		for _, node := range slices.DeleteFunc(slices.Clone(r.cluster.Nodes), func(n cluster.Node) bool { return !n.IsNew }) {
			add(node.Type, node.Pool, 1)
		}
	}
	slices.SortStableFunc(lines, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
	for i, what := range lines {
		lines[i] = number(float64(counts[what])) + " x " + what
	}
	if len(lines) > mostLines {
		return append(lines[:mostLines], "and "+Count(int64(len(lines)-mostLines), "other kind")+"; --nodes writes them all")
	}
	return lines
}

// hasSingleType reports whether there is a best single type to tell of, or the lack of one. Under rules or for nodes, it may not have been looked for.
func (r *report) hasSingleType() bool {
	return r.e.SingleType != nil || r.cluster == nil && r.e.WithoutRules == nil && r.e.Today == nil && r.e.Problem == stream.Fleet
}
