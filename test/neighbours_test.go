package test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/stage"
)

// A neighbour is a load that could hold up other streams. Its source has ids, and the field s names
// the stream. first is sent once, and each is sent before every record of the cheap stream.
type neighbour struct {
	name, rules, source string // the last is added to the settings
	first, each         func(s *stage.Stage, topic string, random *rand.Rand) []*kgo.Record
}

func neighbours() []neighbour {
	repeat := func(n int, record func(i int, random *rand.Rand) (key, value string)) func(*stage.Stage, string, *rand.Rand) []*kgo.Record {
		return func(_ *stage.Stage, topic string, random *rand.Rand) (records []*kgo.Record) {
			for i := range n {
				key, value := record(i, random)
				records = append(records, event(topic, 0, key, value))
			}
			return records
		}
	}
	items := 600 // they begin together with the cheap stream, and then change as often
	hard := func(s *stage.Stage, _ string, random *rand.Rand) []*kgo.Record {
		defer func() { items = 1 }()
		return hardRecords(s, random, 60, items)
	}
	var types strings.Builder
	for i := range 1345 {
		fmt.Fprintf(&types, "{name: t%d, capacity: [%d, %d], price: %d},", i, 2+i%97, 4+i%389, 1+i)
	}
	return []neighbour{
		{name: "60 hard streams", rules: hardRule, each: hard},
		{name: "large ids replaced", each: repeat(10, func(i int, random *rand.Rand) (string, string) {
			return fmt.Sprint(i), fmt.Sprintf(`{"s":"other","sizes":[%v%s]}`, random.Float64(), strings.Repeat(",0.125", 20_000))
		})},
		{name: "a jq scan of 400 kB", source: `, jq: '{size: ((.text // "a" | [scan("[a-z]+")] | length) / 1e6)}'`, each: repeat(1, func(int, *rand.Rand) (string, string) {
			return "text", `{"s":"other","text":"` + strings.Repeat("word ", 80_000) + `"}`
		})},
		{
			name: "updates under a catalogue", rules: "  - {match: 'other*', fleet: true, reserve: [0.1, 0], candidates: [" + types.String() + "]}\n",
			each: repeat(1000, func(i int, random *rand.Rand) (string, string) {
				return fmt.Sprint(i), fmt.Sprintf(`{"s":"other%d","size":[1,%d]}`, i%10, 1+random.IntN(8))
			}),
		},
		{
			name: "removals among a million sizes",
			first: repeat(1_000_000, func(i int, random *rand.Rand) (string, string) {
				return fmt.Sprint(i), fmt.Sprintf(`{"s":"other","size":%.9f}`, random.Float64())
			}),
			each: repeat(1, func(_ int, random *rand.Rand) (string, string) { return fmt.Sprint(random.IntN(1_000_000)), "" }),
		},
		{name: "rejects of 2 MiB", each: repeat(1, func(int, *rand.Rand) (string, string) { return "large", string(garbage(2 << 20)) })},
		{
			name: "a stream with no fleet", rules: "  - {match: other, fleet: true, candidates: [{name: t, capacity: 1, price: 1, limit: 1}]}\n",
			each: repeat(2, func(_ int, random *rand.Rand) (string, string) {
				return fmt.Sprint(random.Int()), `{"s":"other","size":1}`
			}),
		},
	}
}

// BenchmarkACheapStreamBeside reports the intervals from a cheap stream's record to its estimate.
// It lies on its neighbour's partition. On a busy machine, two threads spin for each core.
func BenchmarkACheapStreamBeside(b *testing.B) {
	const interval = time.Second
	for _, busy := range []int{0, 2} {
		for _, n := range neighbours() {
			b.Run(fmt.Sprintf("%s/busy=%d", n.name, busy), func(b *testing.B) {
				s, random := stage.New(b, stage.Options{Partitions: 2, Rules: n.rules}), rand.New(rand.NewPCG(13, 0))
				topic := s.AddSource("load", "id: key, stream: {field: s}"+n.source, map[string]*string{"max.message.bytes": new("8388608")})
				s.StartWorker(fmt.Sprint("STOWAGE_SNAPSHOT_INTERVAL=", interval), fmt.Sprint("STOWAGE_PUBLISH_INTERVAL=", interval))
				client := s.NewClient(kgo.ProducerBatchMaxBytes(8 << 20))
				wait := func(load []*kgo.Record) float64 {
					s.ProduceWith(client, load...)
					sent := time.Now()
					past(s, "items/cheap", event(topic, 0, fmt.Sprint("cheap", random.Int()), `{"s":"cheap","size":0.5}`))
					return float64(time.Since(sent)) / float64(interval)
				}
				if n.first != nil {
					wait(n.first(s, topic, random))
				}
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS((busy + 1) * runtime.NumCPU()))
				for range busy * runtime.NumCPU() {
					go func() {
						for b.Context().Err() == nil {
							continue
						}
					}()
				}
				var waits []float64
				for b.Loop() {
					waits = append(waits, wait(n.each(s, topic, random)))
				}
				slices.Sort(waits)
				b.ReportMetric(waits[len(waits)/2], "median-intervals")
				b.ReportMetric(waits[len(waits)-1], "most-intervals")
			})
		}
	}
}
