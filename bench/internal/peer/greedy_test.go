package peer

import "testing"

func TestGreedyPeersOnWorkedExamples(t *testing.T) {
	for name, c := range map[string]struct{ got, want int64 }{
		"Next Fit never goes back":         {NextFit([][]int64{{5}, {6}, {5}, {4}}, []int64{10}), 3},
		"Harmonic keeps classes apart":     {Harmonic([]int64{6, 4, 6, 4, 4, 1}, 10, 4), 5},
		"first fit joins unlike vectors":   {VectorFirstFitDecreasing([][]int64{{2, 7}, {8, 1}, {7, 2}, {1, 8}}, []int64{10, 10}), 2},
		"longest first gives 7 for best 6": {LongestFirst([][]int64{{2}, {3}, {2}, {3}, {2}}, 2), 7},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %d, want %d", name, c.got, c.want)
		}
	}
}

func TestTheGreedyMixShrinksEachBinToTheCheapestTypeThatHoldsIt(t *testing.T) {
	types := []Type{{[]int64{4}, 2}, {[]int64{10}, 4}}
	if got := GreedyMix([][]int64{{3}, {6}, {4}}, types); got != 6 {
		t.Errorf("6+4 in a large bin and 3 in a small one cost %v", got)
	}
}
