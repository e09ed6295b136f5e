// Package ledger is the oracle of the end-to-end tests. It makes up records whose optimum
// is known, notes the offset at which Kafka stored each, and can then judge any estimate,
// not only the last: the estimate's offsets say which records it claims to cover.
//
// It shares no code with the product. Sizes are integers, in thousandths.
package ledger

import (
	"fmt"
	"math/big"
	"slices"
	"sync"
)

const (
	perUnit = 1000 // thousandths
	maxDims = 2
)

// A Tally is what some records add up to.
type Tally struct {
	Items, Rejected int64
	Bins            int64 // planted bins of which there is at least one piece
	Total           [maxDims]int64
}

func (t Tally) plus(u Tally) Tally {
	t.Items += u.Items
	t.Rejected += u.Rejected
	t.Bins += u.Bins
	for d := range t.Total {
		t.Total[d] += u.Total[d]
	}
	return t
}

// A Stream is a planted stream with its books. Its methods are safe for concurrent use.
type Stream struct {
	Spec
	// BeforeCaveats allows the estimates of a release that did not mark a stream for its rejects.
	BeforeCaveats bool

	mu    sync.Mutex
	books map[int32]*book
	planter
}

// A book holds one partition's offsets, and the running tally up to and including each.
type book struct {
	offsets []int64
	tallies []Tally
}

// Note enters a record at the offset that Kafka gave it. A partition's records must be
// noted in order.
func (s *Stream) Note(partition int32, offset int64, record Tally) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.books[partition]
	if b == nil {
		b = new(book)
		s.books[partition] = b
	} else {
		record = record.plus(b.tallies[len(b.tallies)-1])
	}
	b.offsets, b.tallies = append(b.offsets, offset), append(b.tallies, record)
}

// Next returns the offset after the stream's last record, for each of its partitions.
func (s *Stream) Next() map[int32]int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := map[int32]int64{}
	for partition, b := range s.books {
		next[partition] = b.offsets[len(b.offsets)-1] + 1
	}
	return next
}

// Before returns the tally of the records before the given offsets.
func (s *Stream) Before(next map[int32]int64) Tally {
	s.mu.Lock()
	defer s.mu.Unlock()
	var sum Tally
	for partition, b := range s.books {
		if n, _ := slices.BinarySearch(b.offsets, next[partition]); n > 0 {
			sum = sum.plus(b.tallies[n-1])
		}
	}
	return sum
}

// Optimum returns bounds on the optimum of the records in t: their volume below, the
// planted bins above. They are equal when every bin is whole and, for jobs, each machine
// has as many bins as the next.
func (s *Stream) Optimum(t Tally) (low, high float64) {
	for d, capacity := range s.Capacity {
		if s.Machines == 0 {
			low = max(low, float64(ceilDiv(t.Total[d], capacity*perUnit)))
		} else {
			low = max(low, float64(t.Total[d])/float64(capacity*perUnit*s.Machines))
		}
	}
	return low, float64(ceilDiv(t.Bins, max(1, s.Machines)))
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// Check returns an error unless e is true of the records that its offsets cover: the
// counts and totals exactly, the optimum inside the interval, and a caveat for the rejects and for nothing else.
func (s *Stream) Check(e *Estimate) error {
	want := s.Before(e.Offsets)
	if e.Items != want.Items || e.Rejected != want.Rejected {
		return fmt.Errorf("%d items and %d rejected, but %d and %d were sent before offsets %v", e.Items, e.Rejected, want.Items, want.Rejected, e.Offsets)
	}
	marks := ""
	if want.Rejected > 0 && (!s.BeforeCaveats || !e.Complete) {
		marks = fmt.Sprint("rejected_records ", want.Rejected)
	}
	if e.Marks() != marks || e.Complete != (marks == "") {
		return fmt.Errorf("complete is %v with the caveats %q at offsets %v, want %q", e.Complete, e.Marks(), e.Offsets, marks)
	}
	if len(e.Total) != len(s.Capacity) {
		return fmt.Errorf("total %v does not have %d dimensions", e.Total, len(s.Capacity))
	}
	for d, text := range e.Total {
		sent := big.NewRat(want.Total[d], perUnit)
		if got, ok := new(big.Rat).SetString(string(text)); !ok || got.Cmp(sent) != 0 {
			return fmt.Errorf("total %s in dimension %d, but %s was sent before offsets %v", text, d, sent.FloatString(3), e.Offsets)
		}
	}
	low, high := s.Optimum(want)
	if s.Machines > 0 {
		low, high = low*(1-1e-9), high*(1+1e-9) // the precision promised for makespans
	}
	if !(e.LowerBound <= high && low <= e.Estimate && e.LowerBound <= e.Estimate) {
		return fmt.Errorf("interval [%v, %v], but the optimum is in [%v, %v] at offsets %v", e.LowerBound, e.Estimate, low, high, e.Offsets)
	}
	return nil
}
