package ingest

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
	"stowage/internal/placement/itemrules"
	"stowage/internal/remote/source"
	"stowage/quantity"
	"stowage/snapshot"
	"stowage/stream"
)

// sourceState returns an empty state of the first source of some settings.
func sourceState(t testing.TB, settings string) *State {
	c, err := config.Parse("test.yaml", []byte(settings), nil)
	must(t, err)
	sources, err := source.Open(&c)
	must(t, err)
	return New(&c, sources[c.Sources[0].Topic], NewMemory(c.Limits.Memory))
}

// A disk stands in for a partition's snapshot.
type disk struct {
	at     snapshot.Position
	parts  map[string]snapshot.Part
	pages  [][]byte
	config *config.Config // of the last save
}

// clone returns a copy of the disk to which a state has saved.
func (d *disk) clone(s *State) *disk {
	copied := &disk{at: d.at, parts: maps.Clone(d.parts), pages: slices.Clone(d.pages)}
	copied.save(s)
	return copied
}

func (d *disk) view(topic string, number int, name string) saved.View {
	view := saved.View{Partition: topics.Partition{Topic: topic, Number: int32(number)}}
	view.Head.Position, view.Parts = d.at, []*snapshot.Part{nil}
	if part, found := d.parts[name]; found {
		view.Parts[0] = &part
	}
	return view
}

// publish returns the estimate of what is saved of a stream, and false if there is none.
func publish(t *testing.T, c *config.Config, name string, views ...saved.View) (stream.Estimate, bool) {
	t.Helper()
	stored, e := saved.Gather(views, 0), stream.Estimate{}
	if len(stored.Parts) > 0 {
		parts, err := stored.Decode(c.RuleFor(name).Rule)
		must(t, err)
		e, err = stream.Solve(t.Context(), stream.Query{}, parts...)
		must(t, err)
	}
	stored.Fill(&e)
	return e, len(stored.Parts) > 0
}

// caveats returns the codes and counts on a stream.
func (d *disk) caveats(t *testing.T, name string) string {
	t.Helper()
	e, _ := publish(t, d.config, name, d.view("t", 0, name))
	var all []string
	for _, c := range e.Caveats {
		all = append(all, fmt.Sprint(c.Code, " ", c.Count))
	}
	return strings.Join(all, ", ")
}

// save has the state do something while the summaries are made anew.
func (d *disk) save(s *State, meanwhile ...func()) (bytes int) {
	checkpoint := s.Checkpoint(false)
	for _, do := range meanwhile {
		do()
	}
	save := checkpoint.Save()
	if save.ReplacePages {
		d.pages = nil
	}
	if d.parts == nil {
		d.parts = map[string]snapshot.Part{}
	}
	d.config, d.at, d.pages = s.config, save.Position, append(d.pages, save.Pages...)
	for name, part := range save.Parts {
		if delete(d.parts, name); part != nil {
			d.parts[name] = *part
			bytes += len(part.Summary)
		}
	}
	s.Resume(checkpoint)
	for _, page := range save.Pages {
		bytes += len(page)
	}
	return bytes
}

func (d *disk) restore(t *testing.T, settings string) *State {
	s := sourceState(t, settings)
	if d.config = s.config; d.parts == nil {
		return s
	}
	s.At = d.at
	must(t, s.Load(maps.Clone(d.parts), slices.Clone(d.pages), epoch))
	s.Refresh()
	s.Charge()
	return s
}

func TestTheLiveSetIsThatOfTheLatestRecordsThroughCrashesAndResets(t *testing.T) {
	const settings = `{sources: [{topic: t, id: key, jq: ".[]"}], streams: [{capacity: 100, time_limit: 1ms}]}`
	type item struct {
		stream string
		size   int
	}
	random, s, d := rand.New(rand.NewPCG(1, 1)), sourceState(t, settings), new(disk)
	live := map[string][]item{}
	kept := maps.Clone(live)
	d.save(s)
	for range 4000 {
		switch key, choice := fmt.Sprint(random.IntN(60)), random.IntN(100); {
		case choice < 1:
			s, live = d.restore(t, settings), maps.Clone(kept)
		case choice < 2:
			s.Reset("a", epoch)
			for key, items := range live {
				live[key] = slices.DeleteFunc(slices.Clone(items), func(i item) bool { return i.stream == "a" })
			}
		case choice < 20:
			send(s, epoch, key, "null")
			delete(live, key)
		case choice < 95:
			items, value := []item{}, ""
			for range random.IntN(3) {
				i := item{[]string{"a", "b"}[random.IntN(2)], 1 + random.IntN(110)}
				items, value = append(items, i), value+fmt.Sprintf(`,{"stream":%q,"size":%d}`, i.stream, i.size)
			}
			bad := slices.ContainsFunc(items, func(i item) bool { return i.size > 100 })
			if reason := send(s, epoch, key, "["+value[min(1, len(value)):]+"]"); bad != (reason == stream.ReasonOversize) {
				t.Fatalf("%s gave %q", value, reason)
			}
			if !bad {
				live[key] = items
			}
		default:
			d.save(s)
			kept = maps.Clone(live)
			want := map[string][2]int{}
			for _, i := range slices.Concat(slices.Collect(maps.Values(live))...) {
				want[i.stream] = [2]int{want[i.stream][0] + 1, want[i.stream][1] + i.size}
			}
			for _, name := range []string{"a", "b"} {
				var got [2]int
				if s.streams[name] != nil {
					e := estimateOf(t, s, name)
					got = [2]int{int(e.Items), int(e.Total[0].Float64())}
				}
				if got != want[name] {
					t.Fatalf("%s has the count and total %v, want %v", name, got, want[name])
				}
			}
		}
	}
}

func TestALiveSetIsAsTightAsItsItemsSentOnce(t *testing.T) {
	const rules = "streams: [{match: a, capacity: 1000000, budget: 50, time_limit: 100ms}]\n"
	s, once := sourceState(t, rules+"sources: [{topic: t, id: key, stream: a}]"), emptyState(parseConfig(t, rules))
	random := rand.New(rand.NewPCG(1, 1))
	for id := range 6000 {
		size := fmt.Sprint(200_000 + random.IntN(500_000))
		send(s, epoch, fmt.Sprint(id), size)
		if id%3 == 0 {
			send(once, epoch, "a", size)
		}
	}
	for id := range 6000 {
		if id%3 != 0 {
			send(s, epoch, fmt.Sprint(id), "null")
		}
	}
	s.Refresh()
	if got, want := estimateOf(t, s, "a"), estimateOf(t, once, "a"); got.Items != 2000 || got.Gap > want.Gap+0.002 || got.SummaryBytes > 2*want.SummaryBytes {
		t.Errorf("%d items, a gap of %v and %d bytes; sent once, %v and %d", got.Items, got.Gap, got.SummaryBytes, want.Gap, want.SummaryBytes)
	}
}

func TestLiveIDsFollowAChangedRuleOrSayThatTheyCannot(t *testing.T) {
	settings := func(capacity string) string {
		return "{sources: [{topic: t, id: key, stream: a}], streams: [{capacity: " + capacity + "}]}"
	}
	s, d := sourceState(t, settings("{memory: 100, cpu: 10}")), new(disk)
	send(s, epoch, "stays", `{"size":{"cpu":2,"memory":50}}`)
	send(s, epoch, "goes", `{"size":{"cpu":1,"memory":1}}`)
	d.save(s)
	for capacity, want := range map[string]string{
		"{cpu: 10, memory: 100}": "[2 50], 0 omitted", "{memory: 100, cpu: 10}": "[50 2], 0 omitted",
		"{cpu: 10, memory: 10}": "[0 0], 1 omitted", "{cpu: 100, disk: 100}": "[0 0], 1 omitted",
	} {
		s := d.restore(t, settings(capacity))
		send(s, epoch, "goes", "null")
		s.Refresh()
		if got := fmt.Sprintf("%v, %d omitted", estimateOf(t, s, "a").Total, s.streams["a"].Omitted); got != want {
			t.Errorf("under %s: %s, want %s", capacity, got, want)
		}
	}
}

func TestPastTheLimitOnIDsOnlyNewOnesAreRefused(t *testing.T) {
	s := sourceState(t, "{sources: [{topic: t, id: key, stream: a}], limits: {ids: 2}}")
	var got []stream.Reason
	for _, record := range [][2]string{{"x", "0.1"}, {"y", "0.1"}, {"z", "0.1"}, {"x", "0.2"}, {"y", "null"}, {"z", "0.3"}} {
		got = append(got, send(s, epoch, record[0], record[1]))
	}
	s.Refresh()
	if want := []stream.Reason{"", "", stream.ReasonLimit, "", "", ""}; !slices.Equal(got, want) || estimateOf(t, s, "a").Total[0].String() != "0.5" {
		t.Errorf("%q, with the total %v", got, estimateOf(t, s, "a").Total)
	}
}

func TestARecordWithOneBadOutputChangesNoStream(t *testing.T) {
	s := sourceState(t, `sources: [{topic: t, jq: ".[]"}]`)
	if reason := send(s, epoch, "k", `[{"stream":"a","size":0.5},{"stream":"b","size":2}]`); reason != stream.ReasonOversize || !s.streams["a"].summary.Empty() {
		t.Errorf("the record gave %q, and a has %d items", reason, estimateOf(t, s, "a").Items)
	}
}

func TestAWindowOfLiveIDsNeverGoesBack(t *testing.T) {
	s := sourceState(t, "{sources: [{topic: t, id: key, stream: a}], streams: [{window: {size: 1m}}]}")
	send(s, epoch, "old", "0.5")
	send(s, epoch.Add(time.Hour), "new", "0.5")
	send(s, epoch.Add(time.Hour), "new", "null")
	s.Refresh()
	if e := estimateOf(t, s, "a"); e.Items != 0 || s.streams["a"].Omitted > 0 || e.Window.Start.Before(epoch.Add(time.Hour)) {
		t.Errorf("%d items in %v", e.Items, e.Window)
	}
}

func FuzzHolding(f *testing.F) {
	vectors := formOf([]string{"memory", "cpu"}, true)
	f.Add(appendInput(nil, []byte("a"), vectors.appendBody(nil, &stream.Record{Sizes: []quantity.Quantity{quantity.New(1, 0), {}}, Time: epoch}, nil)))
	f.Add(appendInput(nil, []byte("a"), vectors.appendBody(nil, &stream.Record{Sizes: make([]quantity.Quantity, 2), Time: epoch,
		Placement: &stream.ItemRules{Group: "db", PerBin: 2, Requires: map[string][]string{"arch": {"arm"}}}}, new(itemrules.Signature))))
	f.Fuzz(func(t *testing.T, holding []byte) {
		_ = eachInput(holding, func(_, body []byte) {
			var record, again stream.Record
			if !vectors.decodeBody(body, &record, new([]quantity.Quantity)) || record.Time.IsZero() {
				return
			}
			if !vectors.decodeBody(vectors.appendBody(nil, &record, new(itemrules.Signature)), &again, new([]quantity.Quantity)) || fmt.Sprint(record.Sizes) != fmt.Sprint(again.Sizes) {
				t.Errorf("%v reads back as %v", record, again)
			}
		})
	})
}

// BenchmarkLiveIDs gives the heap that so many ids with UUIDs take, and what a save costs after
// ten of them have changed. With distinct sizes, every id has a shape of its own.
func BenchmarkLiveIDs(b *testing.B) {
	for _, id := range []string{"key", "{field: uid}"} {
		for _, shapes := range []string{"few", "distinct"} {
			for _, n := range []int{100_000, 1_000_000} {
				b.Run(fmt.Sprintf("id=%s/sizes=%s/ids=%d", id, shapes, n), func(b *testing.B) {
					for b.Loop() {
						benchmarkIDs(b, id, shapes == "distinct", n)
					}
				})
			}
		}
	}
}

func benchmarkIDs(b *testing.B, id string, distinct bool, n int) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	before, random := heap(), rand.New(rand.NewPCG(1, 1))
	s := sourceState(b, "{sources: [{topic: t, id: "+id+", stream: production}], streams: [{capacity: [1e6, 1e6]}]}")
	records, most := []*kgo.Record{{}}, 10
	if distinct {
		most = 500_000
	}
	put := func(i int) {
		r := records[0]
		r.Key, r.Offset = fmt.Appendf(r.Key[:0], "%08x-7b1c-4e5a-9d3f-2c6e8a0b4d71", i), s.At.Next
		r.Value = fmt.Appendf(r.Value[:0], `{"uid":%q,"size":[%d,%d]}`, r.Key, 1+random.IntN(most), 1+random.IntN(most))
		takeAll(s, records, epoch)
	}
	save := func() int { return new(disk).save(s) }
	began := time.Now()
	for i := range n {
		put(i)
	}
	save()
	b.ReportMetric(float64(time.Since(began).Nanoseconds())/float64(n), "ns/id")
	b.ReportMetric((heap()-before)/1e6, "heap-MB")
	for i := range 10 {
		put(i)
	}
	began = time.Now()
	b.ReportMetric(float64(save()), "save-bytes")
	b.ReportMetric(float64(time.Since(began).Microseconds())/1000, "save-ms")
	if s.IDs() != n {
		b.Fatalf("%d ids are live", s.IDs())
	}
}
