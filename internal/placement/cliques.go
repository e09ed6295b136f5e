package placement

import (
	"cmp"
	"slices"

	"stowage/internal/base/work"
)

// A clique is classes that limit each other in a bin. It is one more dimension: the weights of a
// bin's items sum to at most the clique's room.
type clique struct {
	names   []string // of the rules behind it
	room    int64
	classes []int
	weights []int64
	bins    float64 // that its items need
}

// cliqueScale is divisible by 1 to 16, so that the usual weights need no rounding down.
const cliqueScale = 720720

// cliques returns one for each cap, the one that needs most bins first. It starts with the holders
// that are members too, and takes in each class that may share a bin with none of those so far.
func (in *instance) cliques(m work.Meter) (all []*clique) {
	const mostClasses = 64 // past which none is added, since each is compared with all the others
	for index := range in.rules {
		r := &in.rules[index]
		if r.kind != capKind || len(r.Holders) == 0 || len(all) > 0 && m.Done() {
			continue
		}
		c := &clique{names: []string{r.Name}, room: r.most + 1}
		scale := int64(1)
		if c.room < cliqueScale {
			c.room, scale = c.room*cliqueScale, cliqueScale
		}
		for _, holder := range r.Holders {
			if in.classes[holder].roleIn(index).member && in.bindsInBins(r, holder) {
				c.add(in, holder, scale)
			}
		}
		if c.classes == nil {
			c.add(in, r.Holders[0], c.room/in.perBin(r.Holders[0]))
		}
		for _, other := range in.neighbours(m, c.classes[0], mostClasses) {
			m.Spend((40 + 10*len(in.classes[other].roles)) * min(len(c.classes), mostClasses))
			if len(c.classes) < mostClasses && !slices.ContainsFunc(c.classes, func(own int) bool { return own == other || in.conflict(own, other) == nil }) {
				c.names = append(c.names, in.conflict(c.classes[0], other).Name)
				c.add(in, other, c.room/in.perBin(other))
			}
		}
		if c.bins > 1 {
			c.names, all = in.namesBehind(c), append(all, c)
		}
	}
	slices.SortStableFunc(all, func(a, b *clique) int { return cmp.Compare(b.bins, a.bins) })
	return all
}

func (c *clique) add(in *instance, class int, weight int64) {
	if count := in.classes[class].count; count > 0 {
		c.bins += float64(count) * float64(weight) / float64(c.room)
	}
	c.classes, c.weights = append(c.classes, class), append(c.weights, weight)
}

// bindsInBins reports whether a cap binds a class in every bin that it may use. Outside its topology it does not.
func (in *instance) bindsInBins(r *rule, c int) bool {
	return r.kind == capKind && (r.domain == nil || !slices.ContainsFunc(in.classes[c].allowed.list, func(pool int) bool { return r.domain[pool] == NoDomain }))
}

// ownCap returns the strictest cap that a class has on itself in a bin, or nil if its count is stricter.
func (in *instance) ownCap(c int) (strictest *rule) {
	most := in.classes[c].count - 1
	for _, role := range in.classes[c].roles {
		if r := &in.rules[role.rule]; role.holder && role.member && r.most < most && in.bindsInBins(r, c) {
			strictest, most = r, r.most
		}
	}
	return strictest
}

// perBin returns the most items of a class that its count and its own caps allow in a bin.
func (in *instance) perBin(c int) int64 {
	if r := in.ownCap(c); r != nil {
		return r.most + 1
	}
	return max(in.classes[c].count, 1)
}

// namesBehind names the rules that a clique rests on. Where it joins several, the own caps of the
// classes that need most bins come first.
func (in *instance) namesBehind(c *clique) (names []string) {
	classes := slices.Clone(c.classes)
	slices.SortStableFunc(classes, in.byBins)
	for _, class := range classes {
		if r := in.ownCap(class); r != nil && (len(c.names) > 1 || len(classes) == 1) {
			names = append(names, r.Name)
		}
	}
	return distinct(append(names, c.names...))
}

// byBins puts the class first that needs more bins for its own caps.
func (in *instance) byBins(a, b int) int {
	return cmp.Or(cmp.Compare(in.classes[b].count/in.perBin(b), in.classes[a].count/in.perBin(a)), a-b)
}

// conflict returns a rule that keeps two different classes out of each other's bins, or nil.
func (in *instance) conflict(a, b int) *rule {
	for _, own := range in.classes[a].roles {
		r, other := &in.rules[own.rule], in.classes[b].roleIn(own.rule)
		if r.most == 0 && (own.holder && other.member || own.member && other.holder) && in.bindsInBins(r, a) {
			return r
		}
	}
	return nil
}

// neighbours returns up to about n classes that a class may be in conflict with, those that need most bins first.
func (in *instance) neighbours(m work.Meter, c, n int) (all []int) {
	for _, own := range in.classes[c].roles {
		if r := &in.rules[own.rule]; r.kind == capKind && r.most == 0 && len(all) < n {
			if own.holder {
				all = append(all, r.Members[:min(n, len(r.Members))]...)
			}
			if own.member {
				all = append(all, r.Holders[:min(n, len(r.Holders))]...)
			}
		}
	}
	m.Spend(200 * len(all))
	slices.SortFunc(all, in.byBins)
	return slices.Compact(all)
}
