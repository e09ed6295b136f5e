package ingest

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/consumer/internal/saved"
	"stowage/internal/remote/source"
	"stowage/stream"
)

// The model is a group of six partitions, of three topics, and a ledger that knows what each record
// was meant to say. A size is 5 or 10 in a bin of 10, so the optimum follows from the total.

const (
	plainTopic = "items"  // the key names the stream
	eventTopic = "events" // a field does, and a record may have two items
	idTopic    = "pods"   // likewise, with ids
)

var (
	modelTopics  = []string{plainTopic, eventTopic, idTopic}
	modelStreams = []string{"a", "b", "c", "idle", "window"}
)

// An input is an item as it was meant. Its size depends on the field that the settings pick.
type input struct {
	stream string
	sizes  [2]int
}

// A written is a record with its meaning, and with what became of it when it was last read.
type written struct {
	key, value string
	time       time.Time
	inputs     []input // none takes an id away
	nameless   bool    // a fault hides the stream

	rejected, late, lost bool
}

type modelPartition struct {
	topic string
	log   []*written
	state *State
	disk  disk
	reset map[string]int // for each stream, the offset before which nothing counts
}

type model struct {
	*testing.T
	*rand.Rand
	now        time.Time
	faults     map[string]bool // that this run may draw
	partitions []*modelPartition
	config     *config.Config
	idSetting  string

	field, program int  // which of two sizes the rules read, and in which of two ways the source is written
	remapped       bool // either has changed at some time
	seen           map[string]int
}

func newModel(t *testing.T, seed uint64, seen map[string]int) *model {
	m := &model{T: t, Rand: rand.New(rand.NewPCG(seed, 18)), now: epoch, faults: map[string]bool{}, seen: seen}
	for _, fault := range []string{"bad size", "no name", "limits", "field", "program", "loss"} {
		m.faults[fault] = m.IntN(3) == 0
	}
	m.idSetting = []string{"key", "{field: uid}"}[m.IntN(2)]
	for i := range 2 * len(modelTopics) {
		m.partitions = append(m.partitions, &modelPartition{topic: modelTopics[i/2], reset: map[string]int{}})
	}
	m.restart(false)
	return m
}

// restart starts every partition from its disk, under settings that may have changed.
func (m *model) restart(change bool) {
	streams, ids := 100, 100
	if change && m.faults["limits"] && m.IntN(2) == 0 {
		streams, ids = 1+m.IntN(4), 1+m.IntN(6)
	}
	if change && m.faults["field"] && m.IntN(3) == 0 {
		m.field, m.remapped = 1-m.field, true
	}
	if change && m.faults["program"] && m.IntN(3) == 0 {
		m.program, m.remapped = 1-m.program, true
	}
	rule := fmt.Sprintf("capacity: 10, fields: f%d, time_limit: 10ms", m.field)
	program := []string{".items[]", ".items[] | {stream, f0: .f1, f1: .f0}"}[m.program]
	m.config = parseConfig(m.T, fmt.Sprintf(`
limits: {streams: %d, ids: %d}
sources: [{topic: events, stream: {field: first}, jq: %q}, {topic: pods, stream: {field: first}, jq: %[3]q, id: %s}]
streams: [{match: idle, idle_expiry: 1h, %s}, {match: window, window: {size: 3m, slide: 1m}, %[5]s}, {%[5]s}]`,
		streams, ids, program, m.idSetting, rule))
	sources, err := source.Open(m.config)
	must(m, err)
	sources[plainTopic] = source.Default(m.config, stream.Items)
	memory := NewMemory(m.config.Limits.Memory)
	for _, p := range m.partitions {
		p.state = New(m.config, sources[p.topic], memory)
		if p.disk.parts != nil {
			p.state.At = p.disk.at
			must(m, p.state.Load(maps.Clone(p.disk.parts), slices.Clone(p.disk.pages), m.now))
			p.state.Refresh()
		}
		p.disk.save(p.state)
	}
}

// write draws a record. An id stays on its partition, and in its streams unless a good record moves it.
func (m *model) write(p *modelPartition) {
	w := &written{time: m.now.Add(-time.Duration(m.IntN(240)) * time.Second), key: fmt.Sprint("k", m.IntN(8))}
	items, oversize := "", m.faults["bad size"] && m.IntN(12) == 0
	for i := range 1 + m.IntN(2) {
		in := input{modelStreams[m.IntN(len(modelStreams))], [2]int{5 + 5*m.IntN(2), 5 + 5*m.IntN(2)}}
		if oversize && i == 0 {
			in.sizes = [2]int{20, 20}
		}
		if w.inputs = append(w.inputs, in); p.topic == plainTopic {
			w.key, w.value = in.stream, fmt.Sprintf(`{"f0":%d,"f1":%d}`, in.sizes[0], in.sizes[1])
			break
		}
		items += fmt.Sprintf(`,{"stream":%q,"f0":%d,"f1":%d}`, in.stream, in.sizes[0], in.sizes[1])
		w.value = fmt.Sprintf(`{"uid":%q,"first":%q,"items":[%s]}`, w.key, w.inputs[0].stream, items[1:])
	}
	switch {
	case p.topic == idTopic && m.IntN(4) == 0:
		w.inputs, w.value = nil, "null"
	case m.faults["no name"] && m.IntN(25) == 0:
		if w.nameless, w.value = true, w.value[:5]; p.topic == plainTopic {
			w.key = ""
		}
		if held := p.held(w.key, len(p.log)); p.topic == idTopic && held != nil {
			w.inputs = slices.Clone(held.inputs)
			for i := range w.inputs {
				w.inputs[i].sizes = [2]int{10, 10}
			}
		}
	}
	p.log = append(p.log, w)
	if m.read(p); m.faults["loss"] && m.IntN(40) == 0 {
		lost := *w
		lost.lost, p.log = true, append(p.log, &lost)
		lost.inputs = append(lost.inputs[:0:0], input{modelStreams[m.IntN(len(modelStreams))], [2]int{10, 10}})
	}
}

// held returns the last record of an id, before an offset, that was not left out.
func (p *modelPartition) held(key string, before int) *written {
	for _, w := range slices.Backward(p.log[:before]) {
		if w.key == key && !w.rejected && !w.lost {
			if len(w.inputs) == 0 {
				return nil
			}
			return w
		}
	}
	return nil
}

func (m *model) read(p *modelPartition) {
	for s := p.state; int(s.At.Next) < len(p.log); {
		w := p.log[s.At.Next]
		if w.lost {
			s.Lose(ErrGap, m.now)
			s.At.Next++
			continue
		}
		takeAll(s, []*kgo.Record{{Key: []byte(w.key), Value: []byte(w.value), Offset: s.At.Next, Timestamp: w.time}}, m.now)
		rejects := s.TakeRejects()
		w.rejected = len(rejects) > 0
		w.late = w.rejected && string(rejects[0].Headers[0].Value) == string(stream.ReasonLate)
	}
}

func (m *model) catchUp() {
	for _, p := range m.partitions {
		m.read(p)
		p.disk.save(p.state)
	}
}

func (m *model) views(name string) (views []saved.View) {
	for i, p := range m.partitions {
		views = append(views, p.disk.view(p.topic, i%2, name))
	}
	return views
}

func (m *model) reset(name string) {
	m.catchUp()
	for _, p := range m.partitions {
		p.state.Reset(name, m.now)
		p.disk.save(p.state)
		p.reset[name] = len(p.log)
	}
}

// idle lets two hours pass.
func (m *model) idle() {
	m.catchUp()
	m.now = m.now.Add(2 * time.Hour)
	for range 2 {
		for i, p := range m.partitions {
			for _, name := range p.state.Idle(m.now.UnixMilli()) {
				views := m.views(name)
				p.state.Expire(name, saved.PartsElsewhere(views, 0, views[i].Partition), m.now.UnixMilli())
			}
			p.disk.save(p.state)
		}
	}
	if len(saved.Gather(m.views("idle"), 0).Parts) > 0 {
		m.seen["kept by its ids"]++
	}
	if slices.ContainsFunc(m.views("idle"), func(v saved.View) bool { return v.Parts[0] != nil }) {
		return
	}
	m.seen["expired"]++
	for _, p := range m.partitions {
		if p.topic != idTopic { // a live id never expires
			p.reset["idle"] = len(p.log)
		}
	}
}

// ledger returns what the saved records mean for a stream, and whether anything may have disturbed it.
func (m *model) ledger(name string, start time.Time) (items, total int, disturbed bool) {
	fed := map[string]bool{}
	for _, p := range m.partitions {
		fed[p.topic] = fed[p.topic] || len(p.disk.parts[name].Summary) > 0
	}
	for _, p := range m.partitions {
		log := p.log[:p.disk.at.Next]
		for offset, w := range log {
			replaced := p.topic == idTopic && slices.ContainsFunc(log[offset+1:], func(later *written) bool { return later.key == w.key })
			here := func(in input) bool { return in.stream == name }
			if offset < p.reset[name] {
				disturbed = disturbed || name == "idle" && (w.lost || w.nameless) // whose marks may outlast an expiry
				continue
			}
			if w.lost || w.nameless && (!replaced || m.idSetting != "key") {
				disturbed = true
			}
			if replaced || w.nameless && !fed[p.topic] { // a record with no name is taken to be of one of its topic's streams
				continue
			}
			if held := p.held(w.key, offset); w.rejected {
				alone := w.late && !slices.ContainsFunc(w.inputs, func(in input) bool { return !here(in) })
				disturbed = disturbed || !alone && slices.ContainsFunc(w.inputs, here) || p.topic == idTopic && held != nil && slices.ContainsFunc(held.inputs, here)
			}
			for _, in := range w.inputs {
				if field := m.field; here(in) && !w.time.Before(start) {
					if p.topic != plainTopic {
						field ^= m.program
					}
					items, total = items+1, total+in.sizes[field]
				}
			}
		}
	}
	return items, total, disturbed || m.remapped
}

func (m *model) check(name string) {
	e, published := publish(m.T, m.config, name, m.views(name)...)
	var start time.Time
	if e.Window != nil {
		start = e.Window.Start
	}
	items, total, disturbed := m.ledger(name, start)
	optimum := float64((total + 9) / 10)
	switch {
	case !published && !disturbed && items > 0:
		m.Fatalf("%s has no estimate, and %d items", name, items)
	case !published:
	case e.Complete != (len(e.Caveats) == 0):
		m.Fatalf("%s: complete is %v, with the caveats %v", name, e.Complete, e.Caveats)
	case !e.Complete && !disturbed:
		m.Fatalf("%s was not disturbed, and has %v", name, e.Caveats)
	case !e.Complete:
		for _, c := range e.Caveats {
			m.seen[c.Code]++
		}
	case e.Items != int64(items) || e.Total[0].Float64() != float64(total) || e.LowerBound > optimum || e.Estimate < optimum:
		m.Fatalf("%s has %d items of %v in [%v, %v], and the ledger has %d of %d in %v", name, e.Items, e.Total, e.LowerBound, e.Estimate, items, total, optimum)
	default:
		m.seen["complete"]++
	}
}

func (m *model) step() {
	m.now = m.now.Add(time.Duration(1+m.IntN(5000)) * time.Millisecond)
	switch p, choice := m.partitions[m.IntN(len(m.partitions))], m.IntN(100); {
	case choice < 65:
		m.write(p)
	case choice < 80:
		p.disk.save(p.state, func() { m.write(p) }, func() { m.write(p) })
	case choice < 90:
		m.catchUp()
		for _, name := range modelStreams {
			m.check(name)
		}
	case choice < 94:
		m.check(modelStreams[m.IntN(len(modelStreams))]) // with each partition as it happens to be saved
	case choice < 97:
		m.restart(true)
	case choice < 99:
		m.reset(modelStreams[m.IntN(len(modelStreams))])
	default:
		m.idle()
	}
}

func TestEveryEstimateHoldsTheLedgersOptimumOrSaysWhyNot(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := newModel(t, seed, seen)
			for range 200 {
				m.step()
			}
			// A reset cures whatever has happened.
			m.restart(false)
			for _, name := range modelStreams {
				m.reset(name)
				m.partitions[0].log = append(m.partitions[0].log, &written{key: name, value: `{"f0":5,"f1":5}`, time: m.now})
				m.catchUp()
				if e, _ := publish(t, m.config, name, m.views(name)...); !e.Complete || e.Items != 1 {
					t.Errorf("after a reset, %s has %d items and %v", name, e.Items, e.Caveats)
				}
			}
		})
	}
	for _, outcome := range []string{
		"complete", "expired", "kept by its ids", "rejected_records", "refused_records", "unplaced_records",
		"stale_ids", "unplaced_ids", "lost_records", "old_mapping", "mixed_mapping",
	} {
		if seen[outcome] == 0 {
			t.Errorf("no run has met %q", outcome)
		}
	}
	t.Log(seen)
}
