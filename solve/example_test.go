package solve_test

import (
	"context"
	"fmt"
	"log"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve"
)

// Four items of 6 and four of 4, packed in bins of 10 and then spread over three machines.
func Example() {
	b := bracket.Bracket{Dims: 1, Items: 8, Total: make([]quantity.Total, 1), Exact: true}
	b.Total[0].Add(quantity.MustParse("40"), 1)
	b.Hard = []bracket.Instance{{Classes: []bracket.Class{{Size: []float64{6}, Count: 4}, {Size: []float64{4}, Count: 4}}}}

	packing, err := solve.Pack(context.Background(), b, []quantity.Quantity{quantity.MustParse("10")}, solve.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("bins:", packing.Lower, "to", packing.Bins)

	makespan, err := solve.Schedule(context.Background(), b, 3, nil, solve.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("makespan:", makespan.Lower, "to", makespan.Upper)
	// Output:
	// bins: 4 to 4
	// makespan: 14 to 14
}
