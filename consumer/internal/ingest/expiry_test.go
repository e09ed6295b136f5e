package ingest

import (
	"math/rand/v2"
	"testing"
	"time"

	"stowage/consumer/internal/saved"
	"stowage/snapshot"
	"stowage/stream"
)

// The owners of a stream's partitions take records and sweep in any order. An estimate
// that says it is complete must hold exactly the items since the stream last expired.
func TestExpiryOfASplitStreamNeverLeavesAPartAsTheWhole(t *testing.T) {
	c := parseConfig(t, "streams: [{idle_expiry: 10s}]")
	expiries, revivals := 0, 0
	for seed := range uint64(100) {
		random, now := rand.New(rand.NewPCG(seed, 0)), epoch
		states := []*State{emptyState(c), emptyState(c), emptyState(c)}
		views := func() []saved.View {
			views := make([]saved.View, len(states))
			for i, s := range states {
				views[i].Partition.Number = int32(i)
				if views[i].Parts = []*snapshot.Part{nil}; s.streams["a"] != nil {
					views[i].Parts[0] = s.streams["a"].encode()
				}
			}
			return views
		}
		sweep := func(i int) {
			for _, name := range states[i].Idle(now.UnixMilli()) {
				states[i].Expire(name, saved.PartsElsewhere(views(), 0, views()[i].Partition), now.UnixMilli())
			}
		}

		var alive int64 // items since the stream was last seen to be gone
		var last time.Time
		for range 60 {
			now = now.Add(time.Duration(1+random.IntN(4)) * time.Second)
			if i := random.IntN(len(states)); random.IntN(3) == 0 {
				send(states[i], now, "a", "0.5")
				alive, last = alive+1, now
			} else {
				sweep(i)
			}

			stored := saved.Gather(views(), 0)
			parts, err := stored.Decode(stream.Rule{})
			must(t, err)
			switch {
			case len(stored.Parts) == 0 && alive > 0 && now.Sub(last) < 10*time.Second:
				t.Fatalf("seed %d: gone %v after its last record", seed, now.Sub(last))
			case len(stored.Parts) == 0:
				expiries, alive = expiries+int(min(alive, 1)), 0
			case len(stored.Marks) > 0:
				revivals++
			default:
				e, err := stream.Solve(t.Context(), stream.Query{}, parts...)
				if must(t, err); e.Items != alive {
					t.Fatalf("seed %d: a complete estimate of %d items, of %d", seed, e.Items, alive)
				}
			}
		}

		now = now.Add(time.Minute)
		for i := range 2 * len(states) {
			sweep(i % len(states))
		}
		for i, s := range states {
			if len(s.streams) > 0 || s.bytes != 0 {
				t.Fatalf("seed %d: partition %d still holds %d bytes", seed, i, s.bytes)
			}
		}
	}
	if expiries == 0 || revivals == 0 {
		t.Errorf("only %d expiries and %d revivals were tried", expiries, revivals)
	}
}
