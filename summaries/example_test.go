package summaries_test

import (
	"context"
	"fmt"
	"log"

	"stowage/quantity"
	"stowage/summaries"
)

// A summary is filled, stored, restored, and asked for its bracket.
func Example() {
	spec := summaries.Spec{Dims: 1, Capacity: []float64{100_000}, Epsilon: 0.01}
	s, err := summaries.New(spec)
	if err != nil {
		log.Fatal(err)
	}
	part := summaries.Part{Total: make([]quantity.Total, 1), Largest: make([]float64, 1)}
	for size := range uint64(50_000) {
		s.Add([]float64{float64(size)}, 1)
		part.Items++
		part.Total[0].Add(quantity.New(size, 0), 1)
		part.Largest[0] = float64(size)
	}

	data, _ := s.AppendBinary(nil)
	if part.Summary, _, err = summaries.Decode(data, spec); err != nil {
		log.Fatal(err)
	}
	result, err := summaries.Enclose(context.Background(), summaries.Question{Capacity: spec.Capacity}, []summaries.Part{part})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Items, "items, of total", result.Total[0])
	fmt.Println("exact:", result.Exact)
	fmt.Println("under 5,000 sizes:", len(result.Hard[0].Classes) < 5000)
	// Output:
	// 50000 items, of total 1249975000
	// exact: false
	// under 5,000 sizes: true
}
