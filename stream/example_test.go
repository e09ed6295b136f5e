package stream_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

func size(values ...string) []quantity.Quantity {
	parsed := make([]quantity.Quantity, len(values))
	for i, value := range values {
		parsed[i] = quantity.MustParse(value)
	}
	return parsed
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	s, err := stream.New(stream.Items, stream.Rule{})
	check(err)
	for _, item := range size("0.1", "0.2", "0.7", "0.6", "0.6") {
		check(s.Add(item))
	}
	estimate, err := s.Estimate(context.Background())
	check(err)
	fmt.Println(estimate.LowerBound, "to", estimate.Estimate, "bins")
	// Output: 3 to 3 bins
}

func ExampleStream_Apply() {
	pods, err := stream.New(stream.Items, stream.Rule{
		Dimensions: []string{"cpu", "memory"},
		Capacity:   size("8", "32Gi"),
		Removals:   true,
	})
	check(err)
	check(pods.Apply(stream.Record{Sizes: size("500m", "4Gi"), Count: 1000}))
	check(pods.Apply(stream.Record{Op: stream.OpRemove, Sizes: size("500m", "4Gi"), Count: 200}))

	err = pods.Add(size("12", "1Gi")...)
	fmt.Printf("%s: %v\n", stream.ReasonOf(err), err)

	estimate, err := pods.Estimate(context.Background())
	check(err)
	fmt.Println(estimate.Items, "pods on", estimate.Estimate, "nodes, used", estimate.Utilization)
	// Output:
	// oversize: cpu 12 exceeds the capacity 8
	// 800 pods on 100 nodes, used [0.5 1]
}

// One summary answers for any number of machines, and for any deadline.
func ExampleSolve() {
	tests, err := stream.New(stream.Jobs, stream.Rule{Machines: 2})
	check(err)
	check(tests.Apply(stream.Record{Sizes: size("30", "30", "20", "20", "20"), Dims: 1}))

	for _, q := range []stream.Query{{}, {Machines: 3}, {Deadline: quantity.MustParse("40")}} {
		estimate, err := stream.Solve(context.Background(), q, tests)
		check(err)
		if q.Deadline.IsZero() {
			fmt.Println(estimate.Machines, "machines take", estimate.Estimate)
		} else {
			fmt.Println("a deadline of", q.Deadline, "takes", estimate.Estimate, "machines")
		}
	}
	// Output:
	// 2 machines take 60
	// 3 machines take 50
	// a deadline of 40 takes 4 machines
}

func ExampleWindow() {
	s, err := stream.New(stream.Items, stream.Rule{Window: stream.Window{Size: time.Hour, Slide: 30 * time.Minute}})
	check(err)
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	for _, minutes := range []int{0, 40, 70, 10} {
		if err := s.Apply(stream.Record{Sizes: size("0.6"), Time: noon.Add(time.Duration(minutes) * time.Minute)}); err != nil {
			fmt.Println(stream.ReasonOf(err))
		}
	}
	estimate, err := s.Estimate(context.Background())
	check(err)
	fmt.Println(estimate.Estimate, "bins from", estimate.Window.Start.Format("15:04"), "to", estimate.Window.End.Format("15:04"))
	// Output:
	// late
	// 2 bins from 12:30 to 13:30
}

func ExampleCandidate() {
	s, err := stream.New(stream.Items, stream.Rule{Candidates: []stream.Candidate{
		{Name: "small", Capacity: size("4"), Price: 1},
		{Name: "medium", Capacity: size("8"), Price: 2},
		{Name: "large", Capacity: size("16"), Price: 4.5},
	}})
	check(err)
	check(s.Apply(stream.Record{Sizes: size("5"), Count: 30}))
	estimate, err := s.Estimate(context.Background())
	check(err)
	for _, c := range estimate.Candidates {
		if c.Error != "" {
			fmt.Printf("%s: %s\n", c.Name, c.Error)
		} else {
			fmt.Printf("%s: %v bins cost %v\n", c.Name, c.Estimate, c.Cost)
		}
	}
	fmt.Println("cheapest:", estimate.Cheapest)
	// Output:
	// small: an item does not fit: size 5 exceeds the capacity 4
	// medium: 30 bins cost 60
	// large: 10 bins cost 45
	// cheapest: large
}

func ExampleItemRules() {
	s, err := stream.New(stream.Items, stream.Rule{Capacity: size("8"), Placement: true})
	check(err)
	check(s.Apply(stream.Record{Sizes: size("1"), Count: 3, Placement: &stream.ItemRules{Group: "db", PerBin: 1}}))
	check(s.Apply(stream.Record{Sizes: size("2"), Count: 2, Placement: &stream.ItemRules{Avoids: []string{"db"}}}))
	estimate, err := s.Estimate(context.Background())
	check(err)
	fmt.Println(estimate.Estimate, "bins, and without the rules", estimate.WithoutRules.Estimate)
	// Output: 4 bins, and without the rules 1
}

func ExampleRollUp() {
	var teams [][]*stream.Stream
	for _, item := range size("0.6", "0.4") {
		team, err := stream.New(stream.Items, stream.Rule{})
		check(err)
		check(team.Apply(stream.Record{Sizes: []quantity.Quantity{item}, Count: 10}))
		teams = append(teams, []*stream.Stream{team})
	}
	pool, err := stream.RollUp(context.Background(), stream.Query{}, teams...)
	check(err)
	fmt.Println(pool.Separate.Upper, "bins apart,", pool.Pooled.Estimate, "pooled: at least", pool.Saving.Lower, "saved")
	// Output: 15 bins apart, 10 pooled: at least 5 saved
}

// A stored stream follows a new capacity.
func ExampleDecode() {
	s, err := stream.New(stream.Items, stream.Rule{Capacity: size("10")})
	check(err)
	check(s.Apply(stream.Record{Sizes: size("6"), Count: 100}))
	stored, err := s.AppendBinary(nil)
	check(err)

	restored, err := stream.Decode(stored, stream.Rule{Capacity: size("12")})
	check(err)
	estimate, err := restored.Estimate(context.Background())
	check(err)
	fmt.Println(estimate.Estimate, "bins")
	// Output: 50 bins
}
