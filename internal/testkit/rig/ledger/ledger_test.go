package ledger

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"
)

// read adds a record up from its JSON alone, as a worker would.
func read(t *testing.T, value []byte) (tally Tally) {
	t.Helper()
	var record struct {
		Size  json.RawMessage
		Sizes []json.RawMessage
		Count int64
	}
	if err := json.Unmarshal(value, &record); err != nil {
		t.Fatalf("%s: %v", value, err)
	}
	if record.Size != nil {
		record.Sizes = append(record.Sizes, record.Size)
	}
	for _, size := range record.Sizes {
		if size[0] != '[' {
			size = fmt.Appendf(nil, "[%s]", size)
		}
		var vector []float64
		if err := json.Unmarshal(size, &vector); err != nil {
			t.Fatalf("%s: %v", value, err)
		}
		if vector[0] < 0 {
			return Tally{Rejected: 1}
		}
		tally.Items += max(1, record.Count)
		for d, x := range vector {
			tally.Total[d] += max(1, record.Count) * int64(math.Round(x*perUnit))
		}
	}
	return tally
}

func TestTheBooksAgreeWithTheRecordsAndEndOnAKnownOptimum(t *testing.T) {
	for _, spec := range []Spec{
		{Capacity: []int64{150}},
		{Capacity: []int64{40, 128}, Coarse: true},
		{Capacity: []int64{10, 20}, Machines: 7},
	} {
		s := New(spec, 1)
		var offset int64
		var sent Tally
		note := func(r Record) {
			s.Note(r.Partition, offset, r.Tally)
			offset += 2
			sent = sent.plus(read(t, r.Value))
		}
		for i := range int32(10_000) {
			note(s.Draw(i % 3))
		}
		for _, r := range s.Finish(0) {
			note(r)
		}

		books := s.Before(s.Next())
		if sent.Bins = books.Bins; sent != books || sent.Rejected == 0 {
			t.Errorf("%+v: the records hold %+v, the books %+v", spec, sent, books)
		}
		if low, high := s.Optimum(books); low != high {
			t.Errorf("%+v: the optimum is from %v to %v", spec, low, high)
		}
	}
}

func TestCheckRefusesEveryKindOfFalseEstimate(t *testing.T) {
	s := New(Spec{Capacity: []int64{1}}, 1)
	for offset := range int64(3) {
		s.Note(0, offset, Tally{Items: 2, Bins: 1, Total: [maxDims]int64{perUnit}})
	}
	truth := Estimate{Items: 4, Total: []json.Number{"2"}, LowerBound: 2, Estimate: 2, Complete: true, Offsets: map[int32]int64{0: 2}}
	if err := s.Check(&truth); err != nil {
		t.Fatal(err)
	}
	for name, falsify := range map[string]func(*Estimate){
		"an item too many":     func(e *Estimate) { e.Items++ },
		"a record skipped":     func(e *Estimate) { e.Offsets = map[int32]int64{0: 3} },
		"a reject too many":    func(e *Estimate) { e.Rejected++ },
		"a rounded total":      func(e *Estimate) { e.Total = []json.Number{"2.0000000000000000001"} },
		"an interval too high": func(e *Estimate) { e.LowerBound, e.Estimate = 3, 3 },
		"an interval too low":  func(e *Estimate) { e.LowerBound, e.Estimate = 1, 1 },
		"a loss":               func(e *Estimate) { e.Complete = false },
	} {
		e := truth
		if falsify(&e); s.Check(&e) == nil {
			t.Errorf("%s passed", name)
		}
	}
}
