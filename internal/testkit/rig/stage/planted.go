package stage

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/ledger"
)

// A Planted is a stream with a known optimum, and the partitions that it is sent to in turn.
type Planted struct {
	*ledger.Stream
	Partitions []int32

	turn int
}

// Plant adds a planted stream. Workers started afterwards have a rule for it.
func (s *Stage) Plant(spec ledger.Spec, seed uint64, partitions ...int32) *Planted {
	p := &Planted{Stream: ledger.New(spec, seed), Partitions: partitions}
	s.planted = append(s.planted, p)
	return p
}

// PlantAll plants a stream of each problem twice: with few sizes on one partition, and
// with continuous sizes over all partitions.
func (s *Stage) PlantAll(seed uint64) []*Planted {
	all := make([]int32, s.Partitions)
	for i := range all {
		all[i] = int32(i)
	}
	for i, spec := range []ledger.Spec{
		{Name: "scalar", Capacity: []int64{150}},
		{Name: "vector", Capacity: []int64{40, 128}},
		{Name: "makespan", Capacity: []int64{60}, Machines: 8},
		{Name: "load", Capacity: []int64{10, 20}, Machines: 3},
	} {
		few, split := spec, spec
		few.Name, few.Coarse = fmt.Sprint(spec.Name, "-few-", seed), true
		split.Name = fmt.Sprint(spec.Name, "-split-", seed)
		s.Plant(few, seed<<8|uint64(i), all[(int(seed%1000)+i)%len(all)])
		s.Plant(split, seed<<8|uint64(i+4), all...)
	}
	return s.planted[len(s.planted)-8:]
}

// Feed sends so many records, to the planted streams in turn, and waits until Kafka has them.
func (s *Stage) Feed(records int) {
	s.t.Helper()
	s.feed(records)
	s.flush()
}

func (s *Stage) feed(records int) {
	for i := range records {
		p := s.planted[i%len(s.planted)]
		p.turn++
		s.send(p, p.Draw(p.Partitions[p.turn%len(p.Partitions)]))
	}
}

func (s *Stage) send(p *Planted, r ledger.Record) {
	s.post(s.Record(p.Key(), r.Partition, string(r.Value)), func(offset int64) { p.Note(r.Partition, offset, r.Tally) })
}

// post sends a record without waiting, and calls stored once Kafka has it.
func (s *Stage) post(record *kgo.Record, stored func(offset int64)) {
	s.client.Produce(s.t.Context(), record, func(record *kgo.Record, err error) {
		if err != nil {
			s.fail(fmt.Errorf("send %q to %s: %w", record.Key, record.Topic, err))
			return
		}
		stored(record.Offset)
	})
}

func (s *Stage) flush() {
	s.t.Helper()
	Must(s.t, s.client.Flush(s.patient()))
}

// Flow feeds records in the background, at most so many a second and so many in all.
// Stop ends it and returns the number sent; call it before Feed or Settle.
func (s *Stage) Flow(perSecond, most int) (stop func() int) {
	const ticksPerSecond = 20
	ctx, cancel := context.WithCancel(s.t.Context())
	var running sync.WaitGroup
	sent := 0
	running.Go(func() {
		ticks := time.NewTicker(time.Second / ticksPerSecond)
		defer ticks.Stop()
		for sent < most {
			select {
			case <-ctx.Done():
				return
			case <-ticks.C:
				n := min(max(len(s.planted), perSecond/ticksPerSecond), most-sent)
				s.feed(n)
				sent += n
			}
		}
	})
	return func() int {
		cancel()
		running.Wait()
		return sent
	}
}

// An Audit is what Settle checked.
type Audit struct {
	Items, Rejected int64
	Estimates       int // each held to the ledger's counts, totals and bounds on the optimum
	KnownOptimum    int // those of them at which the ledger's bounds meet
}

// Settle completes the planted streams and waits until the last word on each covers all
// of it. It then holds every estimate ever published for them against the ledger.
func (s *Stage) Settle() Audit {
	s.t.Helper()
	for _, p := range s.planted {
		for _, r := range p.Finish(p.Partitions[0]) {
			s.send(p, r)
		}
	}
	s.flush()

	var audit Audit
	for _, p := range s.planted {
		next := p.Next()
		s.Await(p.Key(), func(e *ledger.Estimate) bool { return e.Covers(next) })
		for i, e := range s.Published(p.Key()) {
			if e == nil {
				s.t.Fatalf("%s: record %d is a tombstone, but the stream was never reset", p.Key(), i)
			}
			if err := p.Check(e); err != nil {
				s.t.Fatalf("%s: estimate %d: %v\n%v", p.Key(), i, err, e)
			}
			audit.Estimates++
			if low, high := p.Optimum(p.Before(e.Offsets)); low == high {
				audit.KnownOptimum++
			}
		}
		sent := p.Before(next)
		audit.Items += sent.Items
		audit.Rejected += sent.Rejected
	}
	if copied := len(s.Rejects(int(audit.Rejected), s.Topics.Items, s.Topics.Jobs)); copied != int(audit.Rejected) {
		s.t.Fatalf("%d distinct records on the rejects topic, but %d were bad", copied, audit.Rejected)
	}
	return audit
}
