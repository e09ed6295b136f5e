package fill

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type problem struct{ capacity, sizes, counts []int64 }

// pack returns the patterns as text, and fails unless they hold every piece once and no bin is overfull.
func (p problem) pack(t testing.TB, f *Filler, o Options) (bins int64, text string) {
	t.Helper()
	left, dims := slices.Clone(p.counts), len(p.capacity)
	f.Start(p.capacity, p.sizes, p.counts, o)
	var all []byte
	for pattern, ok := f.Next(); ok; pattern, ok = f.Next() {
		load := make([]int64, dims)
		for _, slot := range pattern.Slots {
			left[slot.Class] -= slot.Count * pattern.Count
			for k := range load {
				load[k] += slot.Count * p.sizes[slot.Class*dims+k]
				if load[k] > p.capacity[k] || load[k] < 0 || slot.Count <= 0 {
					t.Fatalf("%+v overfills %v", pattern, p.capacity)
				}
			}
		}
		if !slices.Equal(load, pattern.Load) || pattern.Count <= 0 {
			t.Fatalf("%+v has the load %v", pattern, load)
		}
		bins, all = bins+pattern.Count, fmt.Append(all, pattern)
	}
	if slices.ContainsFunc(left, func(n int64) bool { return n != 0 }) {
		t.Fatalf("of %v, %v are left", p.counts, left)
	}
	return bins, string(all)
}

func (p problem) volume() (bins float64) {
	for k, c := range p.capacity {
		var sum float64
		for class, count := range p.counts {
			sum += float64(count) * float64(p.sizes[class*len(p.capacity)+k])
		}
		bins = max(bins, sum/float64(c))
	}
	return bins
}

func TestEveryPieceGetsOneBinAndNoBinIsOverfull(t *testing.T) {
	var f Filler // used again, as callers do
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 1))
		var p problem
		for range []int{1, 2, 3, 7, 20}[random.IntN(5)] {
			p.capacity = append(p.capacity, 1+random.Int64N(1<<(1+random.IntN(60))))
		}
		for range random.IntN(1 << random.IntN(9)) {
			small := random.IntN(1 + random.IntN(40))
			for _, c := range p.capacity {
				p.sizes = append(p.sizes, []int64{0, c >> small, random.Int64N(c>>small + 1), random.Int64N(c>>small + 1)}[random.IntN(4)])
			}
			p.counts = append(p.counts, random.Int64N(1+1<<random.IntN(1+random.IntN(50))))
		}
		p.pack(t, &f, Options{Effort: random.IntN(2000), Enough: float64(random.IntN(2)) / 100, Seed: seed})
	}
}

// distinct draws pieces for a bin of a million in every dimension.
func distinct(pieces, dims int, logNormal bool) problem {
	random := rand.New(rand.NewPCG(1, 2))
	p := problem{capacity: slices.Repeat([]int64{1e6}, dims), counts: slices.Repeat([]int64{1}, pieces)}
	for range pieces {
		scale := random.NormFloat64()
		for range dims {
			size := 3e5 * random.Float64()
			if logNormal {
				size = min(25_000*math.Exp(scale+random.NormFloat64()/2), 9e5)
			}
			p.sizes = append(p.sizes, 1+int64(size))
		}
	}
	return p
}

func TestDistinctVectorsArePackedWithinOnePercentOfTheirVolume(t *testing.T) {
	for dims := 2; dims <= 3; dims++ {
		for _, logNormal := range []bool{false, true} {
			p := distinct(15_000, dims, logNormal)
			if bins, _ := p.pack(t, new(Filler), Options{}); float64(bins) > 1.01*p.volume() {
				t.Errorf("%d dimensions, log-normal %v: %d bins for a volume of %.0f", dims, logNormal, bins, p.volume())
			}
		}
	}
}

func TestTheSeedAloneSelectsThePacking(t *testing.T) {
	p, f := distinct(500, 2, true), new(Filler)
	_, first := p.pack(t, f, Options{})
	_, other := p.pack(t, f, Options{Seed: 1})
	if _, again := p.pack(t, f, Options{}); again != first || other == first {
		t.Errorf("the same seed gives the same bins: %v; another does: %v", again == first, other == first)
	}
}

func TestWorkFollowsTheClassesAndNotTheirCounts(t *testing.T) {
	p, f := distinct(1000, 2, true), new(Filler)
	p.capacity, p.counts = []int64{1e12, 1e12}, slices.Repeat([]int64{1e12}, len(p.counts))
	bins, _ := p.pack(t, f, Options{})
	if work := f.Work(); work > 1e8 || float64(bins) > 1.01*p.volume() {
		t.Errorf("%d bins for a volume of %.0f, after %d units of work", bins, p.volume(), work)
	}
}

func TestTinyPiecesThatRepeatTakeLittleWorkAndPackTightly(t *testing.T) {
	for seed, dims := range []int{2, 3, 8, 3, 3, 2} {
		random := rand.New(rand.NewPCG(uint64(seed), 4))
		p, f := distinct(3000, dims, seed%2 == 1), new(Filler)
		p.capacity = slices.Repeat([]int64{1e11}, dims)
		for class := range p.counts { // later seeds leave most of the volume to a few classes
			p.counts[class] = 1 + random.Int64N(1e8>>random.IntN(1+5*max(0, seed-2)))
		}
		if seed == 5 {
			p.counts[0], p.sizes[0], p.sizes[1] = 1e13, 1e6, 1e6
		}
		bins, _ := p.pack(t, f, Options{Effort: 100})
		if work := f.Work(); work > 20_000*len(p.counts) || float64(bins) > 1.01*p.volume() {
			t.Errorf("seed %d: %d bins for a volume of %.0f, after %d units of work a class", seed, bins, p.volume(), work/len(p.counts))
		}
	}
}

func TestTinyPiecesStillFillTheGapsOfLargeOnes(t *testing.T) {
	p := distinct(3000, 2, false)
	for i := range p.sizes {
		p.sizes[i] = 510_000 + p.sizes[i]/3
	}
	p.sizes, p.counts = append(p.sizes, 10, 10), append(p.counts, 3000*38_000)
	if bins, _ := p.pack(t, new(Filler), Options{}); bins > 3000 {
		t.Errorf("%d bins, where the gaps of 3,000 hold all", bins)
	}
}

func TestWorkOfAPieceDoesNotGrowWithThePoolInManyDimensions(t *testing.T) {
	each := func(pieces int) int {
		f := new(Filler)
		distinct(pieces, 64, false).pack(t, f, Options{Effort: 100})
		return f.Work() / pieces
	}
	if few, many := each(1000), each(8000); many > 2*few {
		t.Errorf("%d units of work a piece among 1,000, and %d among 8,000", few, many)
	}
}

func TestTheScanByFoursAgreesWithAPlainOne(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	var s signer
	s.measure([]int64{9, 9, 9}, []int64{9, 9, 9})
	draw := func() []int64 { return []int64{random.Int64N(10), random.Int64N(10), random.Int64N(10)} }
	for range 2000 {
		space, want := draw(), -1
		signatures := make([]uint64, random.IntN(30))
		for i := range signatures {
			size := draw()
			signatures[i] = s.sign(size, 1)
			if random.IntN(3) == 0 {
				signatures[i] |= hidden
			} else if size[0] <= space[0] && size[1] <= space[1] && size[2] <= space[2] {
				want = i
			}
		}
		if got := s.last(signatures, s.room(space, 1)); got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	}
}

// BenchmarkPack reports the time of a unit of work too, which should be about a nanosecond.
func BenchmarkPack(b *testing.B) {
	for dims := 2; dims <= 3; dims++ {
		for _, logNormal := range []bool{false, true} {
			b.Run(fmt.Sprintf("%d-dimensions/log-normal=%v", dims, logNormal), func(b *testing.B) {
				p, f := distinct(50_000, dims, logNormal), new(Filler)
				var bins int64
				for b.Loop() {
					f.Start(p.capacity, p.sizes, p.counts, Options{})
					bins = 0
					for pattern, ok := f.Next(); ok; pattern, ok = f.Next() {
						bins += pattern.Count
					}
				}
				b.ReportMetric(100*(float64(bins)/p.volume()-1), "gap-%")
				b.ReportMetric(float64(b.Elapsed())/float64(f.Work()), "ns/unit")
			})
		}
	}
}
