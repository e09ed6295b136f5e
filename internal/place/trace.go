// Package place turns the plan of a hard instance into one bin for each item, in
// the order of arrival, without holding the items in memory.
//
// A summary keeps its pieces in piles, within which any piece may stand for any other.
// A Trace writes down each step from pile to pile. The plan gives bins to the last
// piles, and reading the steps backwards hands those bins down to the items.
package place

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
)

// Scratch is space on disk, such as a temporary file.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// A Pile names a set of like pieces. A summary numbers its piles as it likes, and
// may use a number again once its pile is empty.
type Pile uint64

const (
	// Nowhere is the pile of what needs no placing.
	Nowhere Pile = iota
	// Arrivals is the pile that each new item comes from.
	Arrivals
)

type operation byte

const (
	opMove operation = iota
	opRank
	opOpen
	opFill
)

type step struct {
	operation operation
	from, to  Pile
	count     int64
	size      float64
}

// A Trace records the steps of one summary. A nil Trace records nothing. A failure
// to write is reported by Resolve.
type Trace struct {
	scratch Scratch
	pending []byte
	blocks  []extent
	end     int64
	err     error
}

// An extent is a part of the scratch space.
type extent struct {
	offset int64
	length int
}

const blockBytes = 64 << 10

// NewTrace returns an empty trace that overwrites scratch from its start.
func NewTrace(scratch Scratch) *Trace { return &Trace{scratch: scratch} }

// Move records that count pieces left one pile for another, whose pieces are no smaller.
// A piece may be moved once into each alternative of the bracket.
func (t *Trace) Move(from, to Pile, count int64) {
	if t != nil && from != to {
		t.record(step{operation: opMove, from: from, to: to, count: count})
	}
}

// Rank records that count pieces of a scalar size entered a summary of ranks, in
// whose hard instance the i-th largest piece is no smaller than the i-th largest entered.
func (t *Trace) Rank(from Pile, size float64, count int64) {
	if t != nil {
		t.record(step{operation: opRank, from: from, size: size, count: count})
	}
}

// Open records that an empty pile now holds new, empty containers.
func (t *Trace) Open(containers Pile) {
	if t != nil {
		t.record(step{operation: opOpen, to: containers})
	}
}

// Fill records that every container of a pile took in each pieces of another pile.
func (t *Trace) Fill(from, containers Pile, each int64) {
	if t != nil {
		t.record(step{operation: opFill, from: from, to: containers, count: each})
	}
}

func (t *Trace) record(s step) {
	b := binary.AppendUvarint(t.pending, uint64(s.operation))
	b = binary.AppendUvarint(b, uint64(s.from))
	b = binary.AppendUvarint(b, uint64(s.count))
	if s.operation == opRank {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(s.size))
	} else {
		b = binary.AppendUvarint(b, uint64(s.to))
	}
	if t.pending = b; len(b) >= blockBytes {
		t.flush()
	}
}

func (t *Trace) flush() {
	t.blocks = append(t.blocks, t.write(t.pending))
	t.pending = t.pending[:0]
}

func (t *Trace) write(data []byte) extent {
	at := extent{t.end, len(data)}
	t.end += int64(len(data))
	if t.err == nil {
		if _, err := t.scratch.WriteAt(data, at.offset); err != nil {
			t.err = fmt.Errorf("writing to the scratch space: %w", err)
		}
	}
	return at
}
