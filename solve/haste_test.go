package solve

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"stowage/quantity"
)

// drawClasses returns so many random sizes of up to most in each dimension.
func drawClasses(n, dims int, most, count int64) (classes []class) {
	r := rand.New(rand.NewPCG(1, 2))
	for range n {
		size := make([]int64, dims)
		for k := range size {
			size[k] = 1 + r.Int64N(most)
		}
		classes = append(classes, class{size, count})
	}
	return classes
}

func TestAFleetOfManyTypesIsFoundInBoundedWorkOnceTheEffortIsSpent(t *testing.T) {
	for _, c := range []struct {
		types, sizes, dims int
		limit              int64
		most               time.Duration
	}{
		{types: 8000, sizes: 4000, dims: 2, limit: 2, most: 750 * time.Millisecond},
		{types: 200, sizes: 10, dims: 128, most: 50 * time.Millisecond},
	} {
		var types []BinType
		for i := range int64(c.types) {
			capacity := decimals(slices.Repeat([]int64{1e6 + i}, c.dims), 0)
			types = append(types, BinType{Capacity: capacity, Price: quantity.New(uint64(1+i), 0), Limit: c.limit})
		}
		mix, err := Fleet(t.Context(), exactBracket(drawClasses(c.sizes, c.dims, 1e4, 1), 0), types, Options{Effort: 1})
		if err != nil || mix.Spent > c.most {
			t.Errorf("%+v: the first fleet took %v of effort, with the error %v", c, mix.Spent, err)
		}
	}
}
