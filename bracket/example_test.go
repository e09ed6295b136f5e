package bracket_test

import (
	"context"
	"fmt"
	"log"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve"
)

// All that is known of 600 items is that each lies between 30 and 45, and that they sum to
// 21,000. A bin of 100 takes at least two and at most three.
func Example() {
	all := func(size float64) []bracket.Instance {
		return []bracket.Instance{{Kind: "range", Classes: []bracket.Class{{Size: []float64{size}, Count: 600}}}}
	}
	b := bracket.Bracket{Dims: 1, Items: 600, Total: make([]quantity.Total, 1), Hard: all(45), Easy: all(30)}
	b.Total[0].Add(quantity.New(21_000, 0), 1)

	packing, err := solve.Pack(context.Background(), b, []quantity.Quantity{quantity.New(100, 0)}, solve.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(packing.Lower, "to", packing.Bins, "bins")
	// Output: 210 to 300 bins
}
