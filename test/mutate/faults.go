package main

var faults = []fault{
	// Summaries.
	{"a sum of sizes is rounded to the nearest", "summaries/internal/outward/outward.go", "addULPs(sum, 2)", "sum", "./summaries/internal/outward"},
	{"a dropped job is rounded down on the hard side", "summaries/internal/rank/gk.go", "entries[i+1].Hard += entries[i].Hard", "entries[kept].Hard += entries[i].Hard", "./summaries"},
	{"a box keeps its first low corner", "summaries/internal/vector/boxes.go", "oldLow[k] = low[k]", "continue", "./summaries"},
	{"a box keeps its first high corner", "summaries/internal/vector/boxes.go", "oldHigh[k] = high[k]", "continue", "./summaries"},
	{"a box forgets how many items its containers hold", "summaries/internal/vector/boxes.go", "max(b.boxes[row].holds, in.holds)", "min(b.boxes[row].holds, in.holds)", "./summaries"},
	{"a row is opened beside a sketch that may hide its removal", "summaries/signed.go", "s.rest == nil && s.rows.Len() < s.budget ||", "s.rows.Len() < s.budget ||", "./summaries"},

	// Restating a bracket in integers.
	{"the hard side is rounded down", "solve/bin.go", "piecesOf(stream, index, !poured), decimal.Up)", "piecesOf(stream, index, !poured), decimal.Down)", "./solve"},
	{"the easy side is rounded up", "solve/bin.go", "measure(easy.Classes, decimal.Down)", "measure(easy.Classes, decimal.Up)", "./solve"},
	{"the capacity is rounded the wrong way", "solve/bin.go", "decimal.Whole(units, !r)", "decimal.Whole(units, r)", "./solve"},
	{"a rounded instance passes as exact", "solve/packing.go", "b.Exact && alternatives[0][0].exact", "b.Exact", "./solve"},
	{"a container counts as one item", "solve/bin.go", "max(c.Holds, 1), true", "int64(1), true", "./solve"},
	{"a projection takes the roomiest dimension", "solve/bin.go", "ratio.Cmp(fraction) < 0", "ratio.Cmp(fraction) > 0", "./solve"},
	{"a container is cut down to the largest item", "solve/table.go", " && classes[i].Holds == 0", "", "./solve ./summaries"},
	{"one group passes for a whole alternative", "solve/table.go", "in.Scale == 0 && !grouped", "in.Scale == 0 || grouped && false", "./solve"},
	{"a makespan is rounded down", "solve/jobs.go", "j.scale[k].Rat()), decimal.Up)", "j.scale[k].Rat()), decimal.Down)", "./solve"},
	{"a makespan's bound is rounded up", "solve/jobs.go", "decimal.Outward(lower, decimal.Down)", "decimal.Outward(lower, decimal.Up)", "./solve"},
	{"easy jobs are rounded up", "solve/jobs.go", "j.units(c.Size[k], k, 0, decimal.Down)", "j.units(c.Size[k], k, 0, decimal.Up)", "./solve"},
	{"a machine never passes its share of sand", "solve/jobs.go", "sum.Add(largestSand, 1)", "sum.Add(largestSand, 0)", "./solve"},
	{"a type's capacity is rounded up", "solve/fleet.go", "c.measure(t, decimal.Down)", "c.measure(t, decimal.Up)", "./solve"},
	{"a price is rounded up for the bound", "solve/fleet.go", "UnitsOf(mantissa, exponent, decimal.Down)", "UnitsOf(mantissa, exponent, decimal.Up)", "./solve"},

	// Bounds.
	{"a bin has no room for the sand that passes its share", "solve/internal/model/sand.go", "in.ScalarFree(slots)-in.Sand.Largest", "in.ScalarFree(slots)", "./solve"},
	{"a piece at a step counts as over it", "solve/internal/model/bounds.go", "size*(k+1) <= j*in.Capacity[0]", "j > 0 && size*(k+1) < j*in.Capacity[0]", "./solve/internal/pack"},
	{"a clique takes pieces that share a bin", "solve/internal/model/bounds.go", "			bins++\n", "			bins += in.Counts[class]\n", "./solve/internal/pack"},
	{"easy rows are rounded up", "solve/internal/pack/relaxation.go", "p.refine(m, p.in, decimal.Down,", "p.refine(m, p.in, decimal.Up,", "./solve"},
	{"rounded rows prove a bound", "solve/internal/pack/relaxation.go", "	if exact {\n		r.prove", "	{\n		r.prove", "./solve"},
	{"a search that was cut off proves a bound", "solve/internal/pack/completion.go", "return nil, !e.stopped", "return nil, true", "./solve/internal/pack ./solve"},
	{"unsearched branches are left out of a ceiling", "solve/internal/colgen/branch.go", "t.best, max(t.best, t.open)", "t.best, t.best", "./solve/internal/colgen"},
	{"a scarce row dominates others", "solve/internal/colgen/branch.go", "return t.limits[row] < model.Copies(t.rows.Size(row), t.rows.Capacity)", "return false", "./solve/internal/colgen"},
	{"a limit holds one bin too few", "solve/internal/colgen/certificate.go", "big.NewInt(types[t].Limit)", "big.NewInt(types[t].Limit-1)", "./stream"},
	{"a limited type displaces a dearer one", "solve/internal/model/types.go", "other.Limit == NoLimit && ", "", "./stream"},
	{"a type displaces one that takes other kinds", "solve/internal/model/types.go", " && other.takesAll(bin)", "", "./solve"},
	{"a piece is charged a thousandth more than the least", "solve/internal/colgen/rates.go", "worth*(1-slack)", "worth*1.001", "./solve/internal/pack"},
	{"a hole is never given to a large piece", "solve/internal/colgen/holes.go", "; e > 0 {", "; e > math.Inf(1) {", "./solve/internal/colgen"},
	{"a hole that is left unsearched has no ceiling", "solve/internal/colgen/holes.go", "h.meter.Done() {\n		h.ceiling = max(h.ceiling, loose)\n", "h.meter.Done() {\n", "./solve/internal/colgen"},
	{"a fleet that was rounded up bounds the stream", "solve/internal/pack/subproblem.go", "(sub.groups == nil || s.exact) && ", "", "./solve"},
	{"a refuted makespan rules out the next too", "solve/internal/schedule/bisect.go", "makespan+1, makespan+1", "makespan+2, makespan+2", "./solve"},

	// Warm starts.
	{"a warm bound loses its cap on counts", "solve/internal/colgen/certificate.go", "			count = own\n", "", "./solve/internal/colgen"},
	{"a warm bound counts a piece as a larger row", "solve/internal/pack/warm.go", "sub.in.StandsFor(c.Rows.Size(row), size) && ", "", "./solve/internal/pack ./solve"},
	{"a place holds any number of pieces", "solve/internal/model/grouping.go", "free = max(0, free-count)", "", "./solve/internal/pack"},
	{"a refuted makespan outlives its jobs", "solve/internal/schedule/warm.go", "return !outgrown(old)", "return !outgrown(old) && false", "./solve"},

	// Claims beside the interval.
	{"a type that may not fit is ruled out", "stream/candidates.go", `c.Error != "" && c.LowerBound == 0`, `c.Error != ""`, "./stream"},
}
