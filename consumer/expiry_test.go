package consumer

import (
	"math/rand/v2"
	"testing"
	"time"

	"stowage/consumer/internal/publish"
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
		ledgers := []*ledger{emptyLedger(c), emptyLedger(c), emptyLedger(c)}
		views := func() []snapshot.View {
			views := make([]snapshot.View, len(ledgers))
			for i, l := range ledgers {
				views[i].Parts = []*snapshot.Part{l.encode("a", new(snapshot.Part))}
			}
			return views
		}
		sweep := func(i int) {
			for _, name := range ledgers[i].idle(now.UnixMilli()) {
				ledgers[i].expire(name, othersParts(views(), 0, int32(i)), now.UnixMilli())
			}
		}

		var alive int64 // items since the stream was last seen to be gone
		var last time.Time
		for range 60 {
			now = now.Add(time.Duration(1+random.IntN(4)) * time.Second)
			if i := random.IntN(len(ledgers)); random.IntN(3) == 0 {
				send(ledgers[i], now, "a", "0.5")
				alive, last = alive+1, now
			} else {
				sweep(i)
			}

			stored, err := publish.Gather(views(), 0, stream.Rule{})
			must(t, err)
			switch {
			case len(stored.Parts) == 0 && alive > 0 && now.Sub(last) < 10*time.Second:
				t.Fatalf("seed %d: gone %v after its last record", seed, now.Sub(last))
			case len(stored.Parts) == 0:
				expiries, alive = expiries+int(min(alive, 1)), 0
			case !stored.Complete:
				revivals++
			default:
				e, err := stream.Solve(t.Context(), stream.Query{}, stored.Parts...)
				if must(t, err); e.Items != alive {
					t.Fatalf("seed %d: a complete estimate of %d items, of %d", seed, e.Items, alive)
				}
			}
		}

		now = now.Add(time.Minute)
		for i := range 2 * len(ledgers) {
			sweep(i % len(ledgers))
		}
		for i, l := range ledgers {
			if len(l.streams) > 0 || l.bytes != 0 {
				t.Fatalf("seed %d: partition %d still holds %d bytes", seed, i, l.bytes)
			}
		}
	}
	if expiries == 0 || revivals == 0 {
		t.Errorf("only %d expiries and %d revivals were tried", expiries, revivals)
	}
}

func TestNothingExpiresWhileRecordsWaitUnread(t *testing.T) {
	views := make([]snapshot.View, 2)
	views[0].Head.Next, views[1].Head.Next = 10, 4
	h := &horizon{ends: []int64{10, 5}}
	if h.passed(views, &horizon{ends: []int64{20, 20}}) {
		t.Error("passed with a record unread")
	}
	if !h.passed(views, &horizon{ends: []int64{20, 4}}) {
		t.Error("not passed, though that record has been cut from the log")
	}
}
