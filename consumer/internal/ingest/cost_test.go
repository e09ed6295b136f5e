package ingest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"stowage/stream"
)

// replace gives each of some ids new sizes, so many times, and returns the bytes after the first
// round and the most after any record from then on.
func replace(tb testing.TB, ids, sizes, rounds int) (live, most int64) {
	s, d := sourceState(tb, "{sources: [{topic: t, id: key, stream: a}], streams: [{capacity: 1e9, budget: 50}]}"), new(disk)
	random := rand.New(rand.NewPCG(1, 1))
	for round := range 1 + rounds {
		for id := range ids {
			value := []byte(`{"sizes":[0`)
			for range sizes {
				value = fmt.Append(value, ",", random.IntN(1e9))
			}
			send(s, epoch, fmt.Sprintf("%036d", id), string(value)+"]}")
			most = max(most, s.live.bytes)
		}
		if d.save(s); round == 0 {
			live = s.live.bytes
		}
	}
	return live, most
}

func TestReplacedIDsLeaveNoDeadBytes(t *testing.T) {
	if live, most := replace(t, 10, 1000, 100); most > 3*live {
		t.Errorf("a live set of %d bytes has taken %d", live, most)
	}
}

// BenchmarkReplacedIDs gives the most that the table of ids takes during 100 replacements of each,
// as a multiple of what it took before them.
func BenchmarkReplacedIDs(b *testing.B) {
	for _, c := range [][2]int{{10, 20_000}, {300, 100}, {20_000, 1}} {
		b.Run(fmt.Sprintf("ids=%d/sizes=%d", c[0], c[1]), func(b *testing.B) {
			for b.Loop() {
				live, most := replace(b, c[0], c[1], 100)
				b.ReportMetric(float64(most)/float64(live), "x-live")
			}
		})
	}
}

// BenchmarkUpdateUnderACatalogue gives the cost of one update of an id and its save, and as a
// multiple that of making a stream under the same rule.
func BenchmarkUpdateUnderACatalogue(b *testing.B) {
	var types strings.Builder
	for i := range 1345 {
		fmt.Fprintf(&types, "{name: t%d, capacity: {cpu: %d, memory: %d}, price: %d},", i, 2+i%97, 4+i%389, 1+i)
	}
	s := sourceState(b, "{sources: [{topic: t, id: key, stream: a}], streams: [{fleet: true, reserve: {cpu: 0.1}, candidates: ["+types.String()+"]}]}")
	began := time.Now()
	_, err := stream.New(stream.Items, s.config.Streams[0].Rule)
	must(b, err)
	once, d := time.Since(began), new(disk)
	send(s, epoch, "x", `{"size":{"cpu":2}}`)
	for i := 0; b.Loop(); i++ {
		send(s, epoch, "x", fmt.Sprintf(`{"size":{"cpu":1,"memory":%d}}`, 1+i%2))
		d.save(s)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(once), "x-New")
}

// BenchmarkRemovalAmongDistinctSizes gives the share of a save for which the partition takes no
// record, after one of a million ids has left.
func BenchmarkRemovalAmongDistinctSizes(b *testing.B) {
	s := sourceState(b, "{sources: [{topic: t, id: key, stream: a}], streams: [{capacity: [1e7, 1e7]}]}")
	for i := range 1_000_000 {
		send(s, epoch, fmt.Sprint(i), fmt.Sprintf("[%d,%d]", 1+i, 1+i*7919%1_000_003))
	}
	new(disk).save(s)
	var apart time.Duration
	for i := 0; b.Loop(); i++ {
		send(s, epoch, fmt.Sprint(i), "null")
		checkpoint, began := s.Checkpoint(false), time.Now()
		checkpoint.Save()
		apart += time.Since(began)
		s.Resume(checkpoint)
	}
	b.ReportMetric(100*(1-float64(apart)/float64(b.Elapsed())), "%-locked")
}
