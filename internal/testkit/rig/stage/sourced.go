package stage

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
)

// The streams of a Sourced, and the rows of its table. Few rows get many changes.
const (
	sourcedStreams = 3
	sourcedRows    = 3000
	badStream      = "rows-0"
)

// A Sourced is two topics of a user's own, with what their streams must come to. Changes is a
// compacted log of a table's rows in Debezium's form, keyed by row id. Events has no keys.
// Both name their streams by a field. Only the test's own goroutine may use it.
type Sourced struct {
	Changes, Events string

	stage      *Stage
	partitions int32
	random     *rand.Rand
	rows       map[int]row
	stale      map[int]bool   // the rows whose latest change is bad; all are of badStream
	events     map[string]sum // by stream

	mu   sync.Mutex
	next map[string]int64 // by "TOPIC:NUMBER"
}

type row struct {
	stream      string
	cpu, memory int64
}

func (r row) String() string {
	return fmt.Sprintf(`{"depot":%q,"cpu":%d,"memory":%d}`, r.stream, r.cpu, r.memory)
}

type sum struct{ items, cpu, memory int64 }

func (s sum) plus(r row) sum { return sum{s.items + 1, s.cpu + r.cpu, s.memory + r.memory} }

// AddSource creates a topic, and has the workers started afterwards read it as a source. The
// settings are the rest of its entry, such as "id: key".
func (s *Stage) AddSource(name, settings string, configs map[string]*string) (topic string) {
	s.t.Helper()
	topic = s.Group + "." + name
	s.CreateTopic(topic, s.Partitions, configs)
	if s.Cluster != nil {
		Must(s.t, s.Cluster.Grant(rig.Read(topic)))
	}
	s.Sources += fmt.Sprintf("  - {topic: %s, %s}\n", topic, settings)
	return topic
}

// PlantSources adds the two sources. Kafka compacts the changes as soon as it can.
func (s *Stage) PlantSources(seed uint64) *Sourced {
	s.t.Helper()
	eager := map[string]*string{"cleanup.policy": new("compact"), "segment.ms": new("500"), "min.cleanable.dirty.ratio": new("0.01")}
	s.Rules += `- {match: "rows-*", capacity: {cpu: 40, memory: 128}, fields: {cpu: payload.after.cpu, memory: payload.after.memory}, time_limit: 50ms}
- {match: "events-*", capacity: {cpu: 40, memory: 128}, fields: {cpu: cpu, memory: memory}, time_limit: 50ms}
`
	return &Sourced{
		Changes: s.AddSource("changes", "id: key, stream: {field: payload.after.depot}", eager),
		Events:  s.AddSource("events", "stream: {field: depot}", nil),
		stage:   s, partitions: s.Partitions, random: rand.New(rand.NewPCG(seed, 1)),
		rows: map[int]row{}, stale: map[int]bool{}, events: map[string]sum{}, next: map[string]int64{},
	}
}

func (x *Sourced) draw(prefix string, stream int) row {
	return row{fmt.Sprint(prefix, stream), 1 + x.random.Int64N(8), 1 + x.random.Int64N(32)}
}

// Send sends so many changes and as many events, and does not wait. A change inserts a row,
// deletes it, repeats it, or gives it another size and perhaps another stream. In one stream, some
// changes are too large for any bin.
func (x *Sourced) Send(n int) {
	for range n {
		x.event(x.random.Int32N(x.partitions), x.random.IntN(sourcedStreams))
		id := x.random.IntN(sourcedRows)
		before, live := x.rows[id]
		switch choice := x.random.IntN(6); {
		case live && choice == 5 && before.stream == badStream:
			x.change(id, fmt.Appendf(nil, `{"payload":{"before":%v,"after":%v,"op":"u"}}`, before, row{badStream, 99, 1}))
			x.stale[id] = true
		case live && choice == 0:
			x.upsert(id, before)
		case live && choice <= 2:
			delete(x.rows, id)
			x.change(id, fmt.Appendf(nil, `{"payload":{"before":%v,"after":null,"op":"d"}}`, before))
			if choice == 2 { // the connector's tombstone may be turned off
				x.change(id, nil)
			}
		default:
			x.upsert(id, x.draw("rows-", x.random.IntN(sourcedStreams)))
		}
	}
}

func (x *Sourced) upsert(id int, after row) {
	before, op := "null", "c"
	if was, live := x.rows[id]; live {
		before, op = was.String(), "u"
	}
	x.rows[id] = after
	x.change(id, fmt.Appendf(nil, `{"payload":{"before":%s,"after":%v,"source":{"table":"orders"},"op":%q}}`, before, after, op))
}

func (x *Sourced) change(id int, value []byte) {
	delete(x.stale, id)
	key := fmt.Appendf(nil, `{"payload":{"id":%d}}`, id)
	x.send(&kgo.Record{Topic: x.Changes, Partition: int32(id) % x.partitions, Key: key, Value: value})
}

func (x *Sourced) event(partition int32, stream int) {
	r := x.draw("events-", stream)
	x.events[r.stream] = x.events[r.stream].plus(r)
	x.send(&kgo.Record{Topic: x.Events, Partition: partition, Value: []byte(r.String())})
}

func (x *Sourced) send(record *kgo.Record) {
	x.stage.post(record, func(offset int64) {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.next[fmt.Sprintf("%s:%d", record.Topic, record.Partition)] = offset + 1
	})
}

// Flush waits until Kafka has all that was sent.
func (x *Sourced) Flush() { x.stage.flush() }

// Settle waits until each stream's estimate covers all that was sent, and holds its count and
// totals to the table and to the events. A stream with bad changes must count them in a caveat,
// which must go once the rows have been sent again. It returns the live rows.
func (x *Sourced) Settle() (live int) {
	x.stage.t.Helper()
	x.settle()
	for _, id := range slices.Sorted(maps.Keys(x.stale)) {
		x.upsert(id, x.rows[id])
	}
	x.settle()
	return len(x.rows)
}

func (x *Sourced) settle() {
	s := x.stage
	s.t.Helper()
	x.Flush()
	x.mu.Lock()
	sent := maps.Clone(x.next)
	x.mu.Unlock()
	// One more record of each stream on each partition has every estimate published past the rest.
	for stream := range sourcedStreams {
		for partition := range x.partitions {
			x.event(partition, stream)
			x.upsert((sourcedRows+stream)*int(x.partitions)+int(partition), x.draw("rows-", stream))
		}
	}
	x.Flush()

	want := maps.Clone(x.events)
	for _, r := range x.rows {
		want[r.stream] = want[r.stream].plus(r)
	}
	for name, want := range want {
		topic, number := x.Events, int64(name[len(name)-1]-'0')
		if strings.HasPrefix(name, "rows-") {
			topic = x.Changes
		}
		e := s.Await("items/"+name, func(e *ledger.Estimate) bool {
			for partition := range x.partitions {
				if key := fmt.Sprintf("%s:%d", topic, partition); e.AllOffsets[key] <= sent[key]+number {
					return false
				}
			}
			return true
		})
		if name == badStream && len(x.stale) > 0 {
			if e.Complete || e.Marks() != fmt.Sprint("stale_ids ", len(x.stale)) {
				s.t.Fatalf("%s: %d rows are stale, got %v", name, len(x.stale), e)
			}
			continue
		}
		if topic == x.Changes && !e.Complete && len(e.Caveats) == 1 && e.Caveats[0].Code == "stale_ids" && e.Caveats[0].Count <= int64(len(x.stale)) {
			continue // compaction has taken the change that moved a stale row out of this stream
		}
		volume := max(float64(want.cpu)/40, float64(want.memory)/128)
		if e.Items != want.items || fmt.Sprint(e.Total) != fmt.Sprint([]int64{want.cpu, want.memory}) || !e.Complete || e.Rejected > 0 && name != badStream || e.Estimate < volume {
			s.t.Fatalf("%s: want %+v, got %v", name, want, e)
		}
	}
}
