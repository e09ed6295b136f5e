package solve

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/quantity"
)

// A class is count items of a size in whole numbers.
type class struct {
	size  []int64
	count int64
}

func singles(items [][]int64) (classes []class) {
	for _, item := range items {
		classes = append(classes, class{item, 1})
	}
	return classes
}

// decimals returns whole numbers times 10^exponent.
func decimals(values []int64, exponent int) (out []quantity.Quantity) {
	for _, v := range values {
		out = append(out, quantity.New(uint64(v), exponent))
	}
	return out
}

func floatsOf(values []int64, exponent int) (out []float64) {
	for _, q := range decimals(values, exponent) {
		out = append(out, q.Float64())
	}
	return out
}

// exactBracket returns the classes as they are, in units of 10^exponent.
func exactBracket(classes []class, exponent int) bracket.Bracket {
	dims := len(classes[0].size)
	b := bracket.Bracket{Dims: dims, Exact: true, Total: make([]quantity.Total, dims), Hard: make([]bracket.Instance, 1)}
	for _, c := range classes {
		b.Items += c.count
		b.Hard[0].Classes = append(b.Hard[0].Classes, bracket.Class{Size: floatsOf(c.size, exponent), Count: c.count})
		for k, q := range decimals(c.size, exponent) {
			b.Total[k].Add(q, c.count)
		}
	}
	return b
}

// blurredBracket rounds each size both ways to a multiple of step, and turns scalars below
// step into sand.
func blurredBracket(classes []class, exponent int, step int64) bracket.Bracket {
	b := exactBracket(classes, exponent)
	hard, easy, largest := bracket.Instance{}, bracket.Instance{}, make([]int64, b.Dims)
	for _, c := range classes {
		var high, low []int64
		for k, s := range c.size {
			high, low, largest[k] = append(high, (s+step-1)/step*step), append(low, s/step*step), max(largest[k], s)
		}
		if b.Dims == 1 && c.size[0] < step {
			hard.Sand.Count += c.count
			hard.Sand.Total.Add(decimals(c.size, exponent)[0], c.count)
			hard.Sand.Largest = max(hard.Sand.Largest, floatsOf(c.size, exponent)[0])
			continue
		}
		hard.Classes = append(hard.Classes, bracket.Class{Size: floatsOf(high, exponent), Count: c.count})
		easy.Classes = append(easy.Classes, bracket.Class{Size: floatsOf(low, exponent), Count: c.count})
	}
	b.Exact, b.Hard, b.Easy, b.Largest = false, []bracket.Instance{hard}, []bracket.Instance{easy}, floatsOf(largest, exponent)
	return b
}

// randomItems returns up to 11 items, now and then empty, full or alike.
func randomItems(r *rand.Rand, capacity []int64) (items [][]int64) {
	low, high := r.Float64()*0.3, 0.3+r.Float64()*0.8
	for range 1 + r.IntN(11) {
		var item []int64
		for _, c := range capacity {
			item = append(item, min(c, int64(float64(c)*(low+r.Float64()*(high-low)))*int64(min(r.IntN(8), 1))))
		}
		if len(items) > 0 && r.IntN(4) == 0 {
			item = items[r.IntN(len(items))]
		}
		items = append(items, item)
	}
	return items
}

// planted returns the pieces of bins that were exactly full, cut in so many ways, with
// each way repeated.
func planted(r *rand.Rand, capacity []int64, ways, pieces int, repeats int64) (classes []class) {
	for range ways {
		sizes := make([][]int64, pieces)
		for _, c := range capacity {
			cuts := []int64{0, c}
			for range pieces - 1 {
				cuts = append(cuts, r.Int64N(c))
			}
			slices.Sort(cuts)
			for i := range sizes {
				sizes[i] = append(sizes[i], cuts[i+1]-cuts[i])
			}
		}
		for _, size := range sizes {
			classes = append(classes, class{size, repeats})
		}
	}
	return classes
}

func rational(t *testing.T, f float64) *big.Rat {
	t.Helper()
	q, err := quantity.FromFloat(f)
	if err != nil {
		t.Fatal(err)
	}
	return q.Rat()
}

// checkPlan fails unless the plan places all of its instance within room, in exact
// arithmetic of its own. It returns the bins used.
func checkPlan(t *testing.T, b bracket.Bracket, plan bracket.Plan, room []*big.Rat, maxItems int64) (bins int64) {
	t.Helper()
	in := b.Hard[plan.Instance]
	wanted := make([]int64, len(plan.Sizes))
	for i, c := range in.Classes {
		wanted[plan.SlotOf[i]] += c.Count
		for k, size := range plan.Sizes[plan.SlotOf[i]] {
			if size < c.Size[k] && size != b.Largest[k] {
				t.Fatalf("class %v has a slot of %v", c, size)
			}
		}
	}
	unplaced := in.Sand.Total.Rat()
	if plan.SandSlot >= 0 {
		wanted[plan.SandSlot] += in.Sand.Count
		unplaced.SetInt64(0)
	}
	for _, p := range plan.Patterns {
		bins += p.Count
		items := int64(0)
		for _, s := range p.Slots {
			wanted[s.Size] -= s.Count * p.Count
			items += s.Count
		}
		unplaced.Sub(unplaced, new(big.Rat).Mul(p.Sand.Rat(), big.NewRat(p.Count, 1)))
		for k, limit := range room {
			load := new(big.Rat)
			if !p.Sand.IsZero() {
				if load.Add(p.Sand.Rat(), rational(t, in.Sand.Largest)); load.Cmp(in.Sand.Total.Rat()) > 0 {
					load = in.Sand.Total.Rat()
				}
			}
			for _, s := range p.Slots {
				load.Add(load, new(big.Rat).Mul(rational(t, plan.Sizes[s.Size][k]), big.NewRat(s.Count, 1)))
			}
			if load.Cmp(limit) > 0 || maxItems > 0 && items > maxItems {
				t.Fatalf("pattern %v of %v is overfull", p, plan.Sizes)
			}
		}
	}
	if unplaced.Sign() > 0 || slices.ContainsFunc(wanted, func(n int64) bool { return n != 0 }) {
		t.Fatalf("the plan leaves pieces %v and sand %v", wanted, unplaced)
	}
	return bins
}
