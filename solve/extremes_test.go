package solve

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// FuzzPlantedOptima cuts full bins into pieces at scales that brute force cannot reach, and
// stops each solve at an arbitrary point.
func FuzzPlantedOptima(f *testing.F) {
	for seed := range uint64(30) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := rand.New(rand.NewPCG(seed, 8))
		pick := func(values ...int64) int64 { return values[r.IntN(len(values))] }
		capacity := slices.Repeat([]int64{pick(7, 100, 1e6, 1e15-1)}, int(pick(1, 1, 2, 3, 8, 32)))
		ways, repeats := pick(1, 3, 20, 150), pick(1, 1, 7, 1e4, 1e9, 1e12)
		classes := planted(r, capacity, int(ways), int(pick(1, 2, 3, 5, 20)), repeats)
		// Some pieces are ground into a great many tiny ones.
		for i, c := range classes {
			if parts := pick(1, 1, 1, 1, 1e3, 1e9); repeats*parts <= 1e15 && r.IntN(4) == 0 {
				whole, rest := slices.Clone(c.size), slices.Clone(c.size)
				for k, s := range c.size {
					whole[k], rest[k] = s/parts, s%parts
				}
				classes[i] = class{whole, c.count * parts}
				classes = append(classes, class{rest, c.count})
			}
		}
		exponent, want := int(pick(0, -3, -40, 60)), ways*repeats
		b := exactBracket(classes, exponent)
		if capacity[0] < 1e14 && r.IntN(2) == 0 {
			b = blurredBracket(classes, exponent, 1+capacity[0]/pick(2, 10, 1000))
		}
		o := Options{Effort: time.Duration(1+r.IntN(30_000)) * time.Microsecond}
		if p := mustPack(t.Context(), t, b, decimals(capacity, exponent), o); p.Lower != want || p.Bins < want {
			t.Errorf("[%d, %d] bins for an optimum of %d", p.Lower, p.Bins, want)
		}
		if m, optimum := mustSchedule(t.Context(), t, b, want, nil, o), decimals(capacity, exponent)[0].Rat(); !m.holds(t, optimum) {
			t.Errorf("a makespan in [%v, %v] for an optimum of %v", m.Lower, m.Upper, optimum)
		}
	})
}
