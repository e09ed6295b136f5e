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
	"hash/crc32"
	"io"
	"math"
)

// Scratch is space on disk, such as a temporary file.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// A Pile names a set of like pieces. A summary numbers its piles as it likes, and
// may use a number again once its pile is empty. Numbers are below 2^28.
type Pile uint32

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
	scratch  Scratch
	pending  []byte
	blocks   []extent
	end      int64
	lastPile Pile // the highest in any step
	err      error
}

// An extent is a part of the scratch space.
type extent struct {
	offset   int64
	length   int
	checksum uint32 // so that what is read back can be trusted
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
		t.record(step{operation: opOpen, from: Arrivals, to: containers, count: 1})
	}
}

// Fill records that every container of a pile took in each pieces of another pile.
func (t *Trace) Fill(from, containers Pile, each int64) {
	if t != nil {
		t.record(step{operation: opFill, from: from, to: containers, count: each})
	}
}

// A step is stored as 32-bit words, to be read from the last. That one has the operation, the
// pile that it goes to, and flags for the words before it. So the commonest step, the arrival of
// one item in a pile, is a single word.
//
//	count (2 words), unless 1 | size (2 words), for opRank | from, unless Arrivals | to, flags, operation
const (
	operationMask = 3
	hasFrom       = 1 << 2
	hasCount      = 1 << 3
	toShift       = 4
)

func (t *Trace) record(s step) {
	b, last := t.pending, uint32(s.to)<<toShift|uint32(s.operation)
	if s.count != 1 {
		b, last = binary.LittleEndian.AppendUint64(b, uint64(s.count)), last|hasCount
	}
	if s.operation == opRank {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(s.size))
	}
	if s.from != Arrivals {
		b, last = binary.LittleEndian.AppendUint32(b, uint32(s.from)), last|hasFrom
	}
	t.pending = binary.LittleEndian.AppendUint32(b, last)
	t.lastPile = max(t.lastPile, s.from, s.to)
	if len(t.pending) >= blockBytes {
		t.flush()
	}
}

// lastIsArrival reports whether a block ends with the move of one item from Arrivals, and to which pile.
func lastIsArrival(block []byte) (to Pile, ok bool) {
	last := binary.LittleEndian.Uint32(block[len(block)-4:])
	return Pile(last >> toShift), last&(1<<toShift-1) == uint32(opMove)
}

// lastStep reads the step at the end of a block, and returns the rest.
func lastStep(block []byte) (s step, rest []byte) {
	pop := func(n int) []byte {
		tail := block[len(block)-n:]
		block = block[:len(block)-n]
		return tail
	}
	last := binary.LittleEndian.Uint32(pop(4))
	s = step{operation: operation(last & operationMask), from: Arrivals, to: Pile(last >> toShift), count: 1}
	if last&hasFrom != 0 {
		s.from = Pile(binary.LittleEndian.Uint32(pop(4)))
	}
	if s.operation == opRank {
		s.size = math.Float64frombits(binary.LittleEndian.Uint64(pop(8)))
	}
	if last&hasCount != 0 {
		s.count = int64(binary.LittleEndian.Uint64(pop(8)))
	}
	return s, block
}

func (t *Trace) flush() {
	t.blocks = append(t.blocks, t.write(t.pending))
	t.pending = t.pending[:0]
}

func (t *Trace) write(data []byte) extent {
	at := extent{t.end, len(data), crc32.ChecksumIEEE(data)}
	t.end += int64(len(data))
	if t.err == nil {
		if _, err := t.scratch.WriteAt(data, at.offset); err != nil {
			t.err = fmt.Errorf("writing to the scratch space: %w", err)
		}
	}
	return at
}
