package ledger

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// A Spec describes a planted stream: exactly full bins, each cut into pieces.
type Spec struct {
	Name     string
	Capacity []int64 // in whole units; one or two dimensions
	Machines int64   // 0 for items; for jobs, a bin is one unit of one machine's load
	Coarse   bool    // cut at tenths, for few distinct sizes; otherwise at thousandths of a unit
	Settings string  // more of its rule, such as "epsilon: 0.2, plan: true"
}

// Key returns the key of the stream's estimates.
func (s Spec) Key() string {
	if s.Machines > 0 {
		return "jobs/" + s.Name
	}
	return "items/" + s.Name
}

// Rule returns the stream's entry under `streams:`.
func (s Spec) Rule() string {
	capacity := strings.ReplaceAll(fmt.Sprint(s.Capacity), " ", ", ")
	return fmt.Sprintf("- {match: %q, capacity: %s, machines: %d, time_limit: 20ms, %s}\n", s.Name, capacity, max(1, s.Machines), s.Settings)
}

// A Record is a value to send, and what it adds to its stream.
type Record struct {
	Partition int32
	Value     []byte
	Tally     Tally
}

type piece [maxDims]int64

type planter struct {
	random *rand.Rand
	// All the pieces of a bin go to one partition, so any prefix of it splits at most one bin.
	pending map[int32][]piece
	planted int64
}

// New returns a stream with nothing sent yet. The seed decides its records.
func New(spec Spec, seed uint64) *Stream {
	return &Stream{Spec: spec, books: map[int32]*book{}, planter: planter{random: rand.New(rand.NewPCG(seed, 0)), pending: map[int32][]piece{}}}
}

// Draw makes up the next record for a partition. Most are one item; some are a batch,
// carry a count, or must be rejected.
func (s *Stream) Draw(partition int32) Record {
	s.mu.Lock()
	defer s.mu.Unlock()
	pieces := s.pending[partition]
	r := Record{Partition: partition}
	if len(pieces) == 0 {
		form := s.random.IntN(500)
		if form == 0 && s.planted > 0 {
			r.Value, r.Tally.Rejected = []byte(`{"size": -1}`), 1
			return r
		}
		s.planted++
		r.Tally.Bins = 1
		if form < 25 {
			return s.asCount(r)
		}
		if pieces = s.cut(); form < 50 {
			return s.asBatch(r, pieces)
		}
	}
	s.pending[partition] = pieces[1:]
	r.Value = append(s.appendPiece(&r, append(make([]byte, 0, 32), `{"size":`...), pieces[0], 1), '}')
	return r
}

// Finish returns the records after which the optimum is known exactly. New bins go to partition.
func (s *Stream) Finish(partition int32) []Record {
	s.mu.Lock()
	defer s.mu.Unlock()
	var records []Record
	for p, pieces := range s.pending {
		if len(pieces) > 0 {
			records = append(records, s.asBatch(Record{Partition: p}, pieces))
		}
	}
	clear(s.pending)
	for ; s.planted%max(1, s.Machines) != 0; s.planted++ {
		records = append(records, s.asBatch(Record{Partition: partition, Tally: Tally{Bins: 1}}, s.cut()))
	}
	return records
}

// cut cuts a bin into two to six pieces, each dimension at places of its own.
func (s *Stream) cut() []piece {
	pieces := make([]piece, 2+s.random.IntN(5))
	for d, capacity := range s.Capacity {
		whole, step := capacity*perUnit, int64(1)
		if s.Coarse {
			step = whole / 10
		}
		cuts := append(make([]int64, 0, 8), 0, whole)
		for len(cuts) <= len(pieces) {
			if at := step * s.random.Int64N(whole/step); !slices.Contains(cuts, at) {
				cuts = append(cuts, at)
			}
		}
		slices.Sort(cuts)
		for i := range pieces {
			pieces[i][d] = cuts[i+1] - cuts[i]
		}
	}
	return pieces
}

func (s *Stream) asCount(r Record) Record {
	var fifth piece
	for d, capacity := range s.Capacity {
		fifth[d] = capacity * perUnit / 5
	}
	r.Value = append(s.appendPiece(&r, []byte(`{"count":5,"size":`), fifth, 5), '}')
	return r
}

func (s *Stream) asBatch(r Record, pieces []piece) Record {
	r.Value = []byte(`{"sizes":[`)
	for _, p := range pieces {
		r.Value = append(s.appendPiece(&r, r.Value, p, 1), ',')
	}
	r.Value = append(r.Value[:len(r.Value)-1], "]}"...)
	return r
}

// appendPiece writes p as JSON, and adds count of it to r's tally.
func (s *Stream) appendPiece(r *Record, value []byte, p piece, count int64) []byte {
	r.Tally.Items += count
	for d := range s.Capacity {
		r.Tally.Total[d] += count * p[d]
	}
	if len(s.Capacity) == 1 {
		return appendSize(value, p[0])
	}
	value = append(appendSize(append(value, '['), p[0]), ',')
	return append(appendSize(value, p[1]), ']')
}

func appendSize(value []byte, size int64) []byte {
	value = strconv.AppendInt(value, size/perUnit, 10)
	return append(value, '.', '0'+byte(size/100%10), '0'+byte(size/10%10), '0'+byte(size%10))
}
