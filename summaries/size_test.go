package summaries_test

import (
	"fmt"
	"math"
	"testing"

	"stowage/summaries"
)

// distributions map (0, 1) to sizes of all 53 bits, in ascending order.
var distributions = map[string]func(float64) float64{
	"uniform":     func(u float64) float64 { return u },
	"log-uniform": func(u float64) float64 { return math.Exp2(-40 * (1 - u)) },
	// Every band has the same volume, which needs the most entries.
	"heavy-tailed": func(u float64) float64 { return 1 / (1 + 4095*(1-u)) },
}

func TestScalarSummaryOfManySizesIsSmallAndLosesLittle(t *testing.T) {
	// Weights of 1,000 make 10^8 items; BenchmarkStoredSize sends them one by one.
	const sizes, weight = 100_000, 1000
	for name, draw := range distributions {
		for order, position := range orders(sizes) {
			for _, jobs := range []bool{false, true} {
				s := mustNew(t, summaries.Spec{Jobs: jobs, Dims: 1, Machines: 8, Epsilon: 0.01})
				for i := range sizes {
					s.Add([]float64{draw(position(i))}, weight)
				}
				bytes := len(stored(s))
				result := enclose(t, nil, summaries.Question{MaxItems: 1}, s)
				hard := result.Hard[0]
				loss := (volume(hard, 0)-hard.Sand.Total.Float64())/volume(result.Easy[0], 0) - 1
				if bytes > 64<<10 || loss > 0.004 {
					t.Errorf("%s, %s, jobs %v: %d bytes, and the sides differ by %.4f", name, order, jobs, bytes, loss)
				}
			}
		}
	}
}

func TestScalarsAtAThousandthLoseUnderThreeTenThousandths(t *testing.T) {
	const sizes = 200_000
	for name, draw := range distributions {
		for order, position := range orders(sizes) {
			s, total := mustNew(t, summaries.Spec{Dims: 1, Epsilon: 0.001}), 0.0
			for i := range sizes {
				size := draw(position(i))
				s.Add([]float64{size}, 1000)
				total += 1000 * size
			}
			if loss := volume(enclose(t, nil, summaries.Question{}, s).Hard[0], 0)/total - 1; loss > 0.0003 {
				t.Errorf("%s, %s: the hard side is larger by %.5f", name, order, loss)
			}
		}
	}
}

// orders returns ways to walk through n points of (0, 1).
func orders(n int) map[string]func(i int) float64 {
	random := seeded(1)
	at := func(i int) float64 { return (float64(i) + 0.25 + random.Float64()/2) / float64(n) }
	return map[string]func(int) float64{
		"random":   func(int) float64 { return at(random.IntN(n)) },
		"sorted":   at,
		"reversed": func(i int) float64 { return at(n - 1 - i) },
		// Each size falls between the two before it, where the ranks are least known.
		"inwards": func(i int) float64 { return at([2]int{i / 2, n - 1 - i/2}[i%2]) },
	}
}

func TestSixteenShapesTakeLittleRoom(t *testing.T) {
	for _, removals := range []bool{false, true} {
		s := mustNew(t, summaries.Spec{Dims: 4, Epsilon: 0.01, Removals: removals})
		for i := range 1600 {
			x := 1 / float64(3+i%16)
			s.Add([]float64{x, x / 3, x / 7, x / 11}, 1e9)
		}
		if bytes, memory := len(stored(s)), s.MemoryBytes(); bytes > 1024 || memory > 1536 {
			t.Errorf("removals %v: %d bytes stored, %d in memory", removals, bytes, memory)
		}
	}
}

// continuous returns a function that adds n more items of ever new shapes.
func continuous(s *summaries.Summary) func(n int) {
	random, size := seeded(1), make([]float64, s.Spec().Dims)
	return func(n int) {
		for range n {
			for k := range size {
				size[k] = float64(1+random.IntN(3e8)) / 1e9
			}
			s.Add(size, 1)
		}
	}
}

func TestMemoryOfAutoStopsGrowing(t *testing.T) {
	for _, v := range variants {
		if v.method == summaries.Auto {
			s := mustNew(t, v.spec(1000, 0.2, 128))
			add := continuous(s)
			add(10_000)
			early := s.MemoryBytes()
			if add(70_000); s.MemoryBytes() > early*3/2 {
				t.Errorf("%s: from %d bytes to %d", v.name, early, s.MemoryBytes())
			}
		}
	}
}

func BenchmarkAdd(b *testing.B) {
	for _, v := range variants {
		for _, shapes := range []int{16, 1 << 18} {
			b.Run(fmt.Sprintf("%s/%d-shapes", v.name, shapes), func(b *testing.B) {
				spec := v.spec(1000, 0.01, 0)
				if spec.Validate() != nil {
					spec.Epsilon = 0.05
				}
				s, random := mustNew(b, spec), seeded(1)
				sizes := make([]float64, v.dims<<18)
				for i := range sizes {
					if sizes[i] = float64(1+random.IntN(3e8)) / 1e9; i >= shapes*v.dims {
						sizes[i] = sizes[i-shapes*v.dims]
					}
				}
				b.ReportAllocs()
				for i := 0; b.Loop(); i = (i + v.dims) % len(sizes) {
					s.Add(sizes[i:i+v.dims], 1)
				}
			})
		}
	}
}

func BenchmarkStoredSize(b *testing.B) {
	const items = 1e8
	for name, draw := range distributions {
		for order, position := range orders(items) {
			b.Run(name+"/"+order, func(b *testing.B) {
				for b.Loop() {
					s, size := mustNew(b, summaries.Spec{Dims: 1, Epsilon: 0.01}), []float64{0}
					for i := range int(items) {
						size[0] = draw(position(i))
						s.Add(size, 1)
					}
					b.ReportMetric(float64(len(stored(s))), "stored-bytes")
				}
			})
		}
	}
}
