package snapshot_test

import (
	"context"
	"fmt"
	"log"
	"maps"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"

	"stowage/quantity"
	"stowage/snapshot"
	"stowage/stream"
)

// Save a stream together with its offset, as a worker does, and solve what was saved.
func Example() {
	ctx := context.Background()
	server, err := miniredis.Run() // stands in for Redis
	check(err)
	defer server.Close()
	client := redis.NewClient(&redis.Options{Addr: server.Addr(), ContextTimeoutEnabled: true})
	defer client.Close()
	store := snapshot.NewStore(client, snapshot.Options{})

	pods, err := stream.New(stream.Items, stream.Rule{})
	check(err)
	for _, size := range []string{"0.6", "0.5", "0.4"} {
		check(pods.Add(quantity.MustParse(size)))
	}
	summary, err := pods.AppendBinary(nil)
	check(err)

	partition := store.Partition("stowage.items", 0)
	contents, err := partition.Read(ctx)
	check(err)
	claim, err := partition.Claim(ctx, contents)
	check(err)
	claim.Stage(snapshot.Save{
		Position: snapshot.Position{Partitions: 1, Next: 3, Epoch: -1},
		Parts:    maps.All(map[string]*snapshot.Part{"pods": {Summary: summary}}),
	})
	check(claim.Flush(ctx))

	views, err := store.Topic("stowage.items").Read(ctx, []string{"pods"})
	check(err)
	saved, err := stream.Decode(views[0].Parts[0].Summary, stream.Rule{})
	check(err)
	estimate, err := saved.Estimate(ctx)
	check(err)
	fmt.Println(partition.Key(), "counts", views[0].Head.Next, "records, which need", estimate.Estimate, "bins")
	// Output: stowage:stowage:{stowage.items:0} counts 3 records, which need 2 bins
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
