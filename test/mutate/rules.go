package main

const solver = "./internal/placement"

// rules has, for each rule of placement, a fault that lets a fleet break it and one that overstates the bound.
var rules = []fault{
	// The estimate.
	{"the check lets an item use any type", "internal/placement/check.go", "!class.Allowed.has(pattern.Type)", "false", solver},
	{"the check allows one more under a cap", "internal/placement/check.go", "others > c.Others", "others > c.Others+1", solver},
	{"the check takes every holder for a member", "internal/placement/check.go", "if !here.outsider {", "if true {", solver},
	{"the check passes over a spread's empty domains", "internal/placement/check.go", "occupied < len(counts)", "false", solver},
	{"the check lets pods that select themselves part", "internal/placement/check.go", "outsider || occupied <= 1", "outsider || occupied <= 2", solver},
	{"the check lets a fixed bin go", "internal/placement/check.go", " || t.Fixed && bins[i] < t.Limit", "", solver},
	{"the search takes back an item from another pool", "internal/placement/repair.go", " || !back.allowed.has[from.pool]", "", solver},
	{"the search allows one more under a cap", "internal/placement/tally.go", "p.members-t.most-oneIf", "p.members-t.most-1-oneIf", solver},
	{"the search allows a spread one more", "internal/placement/tally.go", "l.items-least-t.most)", "l.items-least-t.most-1)", solver},
	{"the search does not count a new bin in a spread", "internal/placement/fleet.go", "t.open += int64(sign)", "t.open += 0", solver},
	{"the search leaves an affinity's holder alone", "internal/placement/tally.go", "	case !t.whole:\n", "	case !t.whole && is.members+was.members == 0:\n	case !t.whole:\n", solver},
	{"a sample that is repeated keeps its skew", "internal/placement/bulk.go", "counts[c] -= counts[c] % step", "counts[c] -= counts[c] % step * oneIf[int64](step < 0)", solver},
	{"sizes under rules are rounded down for the packing", "internal/placement/solver.go", "newInstance(s.meter, p, decimal.Up)", "newInstance(s.meter, p, decimal.Down)", solver},

	// The lower bound.
	{"a bar keeps an item out of pools that it may use", "internal/placement/relax.go", "!slices.ContainsFunc(p.pools.list, func(pool int) bool { return bar.has[pool] })", "!bar.has[p.pools.list[0]]", solver},
	{"pools that share an item are bounded apart", "internal/placement/components.go", "root[find(pool)] = find(set.list[0])", "root[find(pool)] = find(pool)", solver},
	{"a clique has room for one too few", "internal/placement/cliques.go", "room: r.most + 1}", "room: max(r.most, 1)}", solver},
	{"a clique takes holders that are no members", "internal/placement/cliques.go", "in.classes[holder].roleIn(index).member && ", "", solver},
	{"a cap with room for others is a conflict", "internal/placement/cliques.go", "c.add(in, other, c.room/in.perBin(other))", "c.add(in, other, c.room)", solver},
	{"a cap binds outside its topology", "internal/placement/cliques.go", "return r.domain[pool] == NoDomain", "return false", solver},
	{"a cap calls for one more in each domain", "internal/placement/parts.go", "class.count-elsewhere*(r.most+1)", "class.count-elsewhere*(r.most+1)+1", solver},
	{"a spread's quota forgets the skew", "internal/placement/parts.go", "(bound-(k-1)*r.most-1)/k + 1", "(bound-1)/k + 1", solver},
	{"a spread's quota forgets the other members", "internal/placement/parts.go", "least - (reach[domain] - class.count)", "least", solver},
	{"a spread binds members that hold no rule", "internal/placement/parts.go", "counts && (r.whole || class.roleIn(index).holder)", "counts", solver},
	{"a tightened rule binds the bound", "internal/placement/rules.go", "given.Tightened || given.kind == affinityKind", "given.kind == affinityKind", solver},
	{"an affinity binds the bound", "internal/placement/rules.go", "given.Tightened || given.kind == affinityKind", "given.Tightened", solver},
	{"one bin too many is forced", "internal/placement/demands.go", "(d.amount-others)/each*belowError", "(d.amount-others)/each+0.5", solver},
	{"a search of all fleets proves a bound though it was cut off", "internal/placement/exhaust.go", "e.done(e.meter) {\n		return false", "e.done(e.meter) {\n		return true", solver},
	{"sizes under rules are rounded up for the bound", "internal/placement/solver.go", "cmp.Or(s.Easy, p), decimal.Down)", "cmp.Or(s.Easy, p), decimal.Up)", solver},

	// Items' rules in a stream.
	{"requires lets an item use any type", "internal/placement/itemrules/types.go", "if !requirement(r, key).Admits(t.label(key)) {", "if key == \"\" {", "./stream"},
	{"requires takes only its first value", "internal/placement/itemrules/types.go", "Values: r.Requires[key]}", "Values: r.Requires[key][:1]}", "./stream"},
	{"an item tolerates every taint", "internal/placement/itemrules/types.go", "range t.taints {\n\t\tif !slices.Contains(r.Tolerates, taint) {\n\t\t\treturn", "range t.taints[:0] {\n\t\tif !slices.Contains(r.Tolerates, taint) {\n\t\t\treturn", "./stream"},
	{"a summary keeps only the first toleration", "internal/placement/itemrules/rules.go", "s.distinct(r.Tolerates, \"\")", "s.distinct(r.Tolerates[:min(1, len(r.Tolerates))], \"\")", "./stream"},
	{"per_bin does not count the item itself", "internal/placement/itemrules/builder.go", "Others: r.perBin - 1", "Others: r.perBin", "./stream"},
	{"any per_bin is 1", "internal/placement/itemrules/builder.go", "Others: r.perBin - 1", "Others: 0", "./stream"},
	{"avoids allows one of the group", "internal/placement/itemrules/builder.go", "placement.Cap{Rule: stated})", "placement.Cap{Rule: stated, Others: 1})", "./stream"},
	{"an item that avoids a group avoids its own too", "internal/placement/itemrules/rules.go", "slices.Contains(r.Avoids, r.Group)", "len(r.Avoids) > 0", "./stream"},
	{"a spread may be off by two", "internal/placement/itemrules/builder.go", "Skew: 1,", "Skew: 2,", "./stream"},
	{"a spread binds only where its holders are", "internal/placement/itemrules/builder.go", "Whole: true", "Whole: false", "./stream"},
	{"a spread counts zones that the item may not use", "internal/placement/itemrules/builder.go", "Over: r.spread.over, ", "", "./stream"},
	{"merged sizes are rounded down for the estimate", "internal/placement/itemrules/statement.go", "hard.add(e, e.high, e.count,", "hard.add(e, e.low, e.count,", "./stream"},
	{"merged sizes are rounded up for the bound", "internal/placement/itemrules/statement.go", "e.withoutMerged(), e.low,", "e.withoutMerged(), e.high,", "./stream"},
	{"the bound takes merged groups for one", "internal/placement/itemrules/statement.go", "easy.add(e.withoutMerged(),", "easy.add(e,", "./stream"},
	{"merged groups are not spread", "internal/placement/itemrules/statement.go", "if over == nil {", "if over == nil || over.label != \"\" {", "./stream"},
	{"a bucket keeps its first group's name", "internal/placement/itemrules/levels.go", "names[b] = several", "names[b] = known", "./stream"},
	{"a row that comes to 0 forgets its box", "internal/placement/itemrules/table.go", "r.count == 0 && r.isPoint()", "r.count == 0", "./stream"},
	{"a roll-up takes groups of one name for one", "internal/placement/itemrules/statement.go", "group{stream, key,", "group{0 * stream, key,", "./stream"},
}
