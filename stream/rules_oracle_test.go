package stream_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"stowage/stream"
)

// The oracle here follows the words of docs/guides/placement.md, item by item, and shares no code with the product.

type ruledItem struct {
	size [2]int64
	stream.ItemRules
}

type ruledType struct {
	name            string
	room            [2]int64
	price           int64
	limit, maxItems int64 // 0 is none
	labels          map[string]string
	taints          []string
}

type ruledBin struct {
	of    *ruledType
	items []*ruledItem
}

type ruledCase struct {
	types []*ruledType
	items []*ruledItem
	fleet bool
}

func (t *ruledType) label(key string) string {
	if key == "name" {
		return t.name
	}
	return t.labels[key]
}

func (i *ruledItem) mayUse(t *ruledType) bool {
	for key, values := range i.Requires {
		if !slices.Contains(values, t.label(key)) {
			return false
		}
	}
	untolerated := func(taint string) bool { return !slices.Contains(i.Tolerates, taint) }
	return !slices.ContainsFunc(t.taints, untolerated) && (i.Spread == "" || t.label(i.Spread) != "")
}

// fault says why a bin is not valid. More items never mend one.
func (b ruledBin) fault(ruled bool) string {
	var load [2]int64
	for n, i := range b.items {
		load[0], load[1] = load[0]+i.size[0], load[1]+i.size[1]
		var own int64
		for m, other := range b.items {
			if other.Group == i.Group {
				own++
			}
			if ruled && m != n && slices.Contains(i.Avoids, other.Group) {
				return "avoids"
			}
		}
		if ruled && (!i.mayUse(b.of) || i.PerBin > 0 && own > i.PerBin) {
			return "requires, taints or per_bin"
		}
	}
	if load[0] > b.of.room[0] || load[1] > b.of.room[1] || b.of.maxItems > 0 && int64(len(b.items)) > b.of.maxItems {
		return "overfull"
	}
	return ""
}

// fault says why some bins, which hold every item, are no valid fleet.
func (c ruledCase) fault(bins []ruledBin, ruled bool) string {
	used := map[*ruledType]int64{}
	for _, b := range bins {
		if used[b.of]++; b.of.limit > 0 && used[b.of] > b.of.limit {
			return "limit"
		} else if fault := b.fault(ruled); fault != "" {
			return fault
		}
	}
	for _, i := range c.items {
		if ruled && i.Spread != "" && c.skew(i, bins) > 1 {
			return "spread"
		}
	}
	return ""
}

func (c ruledCase) skew(i *ruledItem, bins []ruledBin) int {
	least, most := math.MaxInt, 0
	for _, t := range c.types {
		if !i.mayUse(t) {
			continue
		}
		here := 0
		for _, b := range bins {
			for _, other := range b.items {
				if other.Group == i.Group && b.of.label(i.Spread) == t.label(i.Spread) {
					here++
				}
			}
		}
		least, most = min(least, here), max(most, here)
	}
	return most - least
}

// optimum tries every packing. It is +Inf if none is valid.
func (c ruledCase) optimum(ruled bool) float64 {
	best := math.Inf(1)
	var bins []ruledBin
	var place func(n int, cost float64)
	place = func(n int, cost float64) {
		if cost >= best {
			return
		} else if n == len(c.items) {
			if c.fault(bins, ruled) == "" {
				best = cost
			}
			return
		}
		for b := range bins {
			if bins[b].items = append(bins[b].items, c.items[n]); bins[b].fault(ruled) == "" {
				place(n+1, cost)
			}
			bins[b].items = bins[b].items[:len(bins[b].items)-1]
		}
		for _, t := range c.types {
			if bins = append(bins, ruledBin{t, []*ruledItem{c.items[n]}}); bins[len(bins)-1].fault(ruled) == "" {
				place(n+1, cost+float64(t.price))
			}
			bins = bins[:len(bins)-1]
		}
	}
	place(0, 0)
	return best
}

// drawRuledCase draws up to 7 items, each of which some type takes. A case uses any mix of the six rules.
func drawRuledCase(r *rand.Rand) (c ruledCase) {
	c.fleet = r.IntN(4) > 0
	c.types = []*ruledType{{room: [2]int64{100, 100}, price: 1, maxItems: pick[int64](r, 0, 0, 3)}}
	mix := r.IntN(64)
	uses := func(rule, oneIn int) bool { return mix>>rule&1 == 1 && r.IntN(oneIn) == 0 }
	if c.fleet {
		c.types = nil
		for n := range 2 + r.IntN(3) {
			t := &ruledType{name: fmt.Sprint("t", n), room: [2]int64{pick[int64](r, 60, 100, 160), pick[int64](r, 60, 100, 160)}, price: 1 + r.Int64N(9),
				limit: pick[int64](r, 0, 0, 0, 0, 2), maxItems: pick[int64](r, 0, 0, 0, 3),
				labels: map[string]string{"zone": pick(r, "1", "1", "2", "2", "3", ""), "arch": pick(r, "arm", "x86")}}
			if uses(0, 3) {
				t.taints = pick(r, []string{"gpu"}, []string{"spot"}, []string{"gpu", "spot"})
			}
			c.types = append(c.types, t)
		}
	}
	groups := []string{"db", "web", "cache"}
	for want, tries := 1+r.IntN(7), 0; len(c.items) < want && tries < 50; tries++ {
		i := &ruledItem{size: [2]int64{pick(r, 0, 10, 25, 50, 1+r.Int64N(70)), pick(r, 10, 25, 1+r.Int64N(70))}}
		if r.IntN(5) > 0 {
			i.Group = pick(r, groups...)
		}
		if uses(1, 2) && i.Group != "" {
			i.PerBin = 1 + r.Int64N(2)
		}
		if uses(2, 3) {
			i.Avoids = []string{pick(r, groups...), pick(r, "db", "nobody")}
		}
		if uses(3, 3) && c.fleet {
			i.Requires = pick(r, map[string][]string{"arch": {"arm"}}, map[string][]string{"zone": {"2", "1"}}, map[string][]string{"arch": {"x86"}, "name": {"t0", "t1"}})
		}
		if uses(4, 2) {
			i.Tolerates = pick(r, []string{"gpu"}, []string{"spot", "gpu"})
		}
		if uses(5, 2) && c.fleet && i.Group != "" {
			i.Spread = pick(r, "zone", "zone", "zone", "arch")
		}
		if slices.ContainsFunc(c.types, func(t *ruledType) bool { return ruledBin{t, []*ruledItem{i}}.fault(true) == "" }) {
			c.items = append(c.items, slices.Repeat([]*ruledItem{i}, min(1+r.IntN(3), want-len(c.items)))...)
		}
	}
	r.Shuffle(len(c.items), func(a, b int) { c.items[a], c.items[b] = c.items[b], c.items[a] })
	return c
}

func (c ruledCase) rule() stream.Rule {
	if !c.fleet {
		return stream.Rule{Placement: true, Capacity: hundredths(c.types[0].room[:]...), MaxItems: c.types[0].maxItems}
	}
	rule := stream.Rule{Placement: true, Fleet: true}
	for _, t := range c.types {
		candidate := stream.Candidate{Name: t.name, Capacity: hundredths(t.room[:]...), Price: float64(t.price), MaxItems: t.maxItems,
			Labels: map[string]string{"zone": t.labels["zone"], "arch": t.labels["arch"], "taints": strings.Join(t.taints, "; ")}}
		if t.limit > 0 {
			candidate.Limit = &t.limit
		}
		rule.Candidates = append(rule.Candidates, candidate)
	}
	return rule
}

func (i *ruledItem) record() stream.Record {
	return stream.Record{Sizes: hundredths(i.size[:]...), Placement: &i.ItemRules}
}

func (c ruledCase) String() string {
	var text strings.Builder
	for _, t := range c.types {
		fmt.Fprintf(&text, "\n%+v", *t)
	}
	for _, i := range c.items {
		fmt.Fprintf(&text, "\n%+v", *i)
	}
	return text.String()
}
