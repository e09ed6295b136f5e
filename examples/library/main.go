// Command library uses the stream package with no Kafka and no Redis. It summarizes
// a million pods, stores the summary, and asks it about two sizes of node.
//
//	go run ./examples/library
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"stowage/quantity"
	"stowage/stream"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	rule := stream.Rule{Dimensions: []string{"cpu", "memory"}, Capacity: size("16", "64Gi")}
	pods, err := stream.New(stream.Items, rule)
	if err != nil {
		return err
	}
	shapes := [][]quantity.Quantity{size("250m", "512Mi"), size("1", "6Gi"), size("6", "8Gi"), size("3", "40Gi")}
	random := rand.New(rand.NewPCG(1, 2))
	for range 1_000_000 {
		if err := pods.Add(shapes[random.IntN(len(shapes))]...); err != nil {
			return err
		}
	}

	// The stored summary is all that later questions need.
	stored, err := pods.AppendBinary(nil)
	if err != nil {
		return err
	}
	if pods, err = stream.Decode(stored, rule); err != nil {
		return err
	}
	fmt.Printf("A million pods, stored in %d bytes, need:\n", len(stored))
	for _, node := range [][2]string{{"16", "64Gi"}, {"48", "256Gi"}} {
		estimate, err := stream.Solve(ctx, stream.Query{Capacity: size(node[0], node[1])}, pods)
		if err != nil {
			return err
		}
		fmt.Printf("%.0f to %.0f nodes of %s cores and %s\n", estimate.LowerBound, estimate.Estimate, node[0], node[1])
	}
	return nil
}

func size(cpu, memory string) []quantity.Quantity {
	return []quantity.Quantity{quantity.MustParse(cpu), quantity.MustParse(memory)}
}
