package itemrules

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"stowage/internal/codec"
)

// Scratch is storage that grows as it is written, such as a temporary file.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

const blockBytes = 64 << 10

// A Log keeps in scratch what a table was given, so that each item can be told its class later.
type Log struct {
	scratch Scratch
	pending []byte
	blocks  []block
	end     int64
	err     error // of the first write that failed
}

type block struct {
	length   int
	checksum uint32
}

// NewLog returns an empty log that overwrites scratch from its start.
func NewLog(scratch Scratch) *Log { return &Log{scratch: scratch} }

// Add notes some items. A failure to write is reported by Replay.
func (l *Log) Add(s *Signature, size []float64, count int64) {
	b := codec.AppendBytes(codec.AppendBytes(l.pending, s.demand), s.groups)
	if l.pending = codec.AppendCount(codec.AppendVector(b, size), count); len(l.pending) < blockBytes {
		return
	}
	if l.err == nil {
		_, l.err = l.scratch.WriteAt(l.pending, l.end)
	}
	l.blocks = append(l.blocks, block{len(l.pending), crc32.ChecksumIEEE(l.pending)})
	l.end, l.pending = l.end+int64(len(l.pending)), l.pending[:0]
}

// Replay visits the items in the order of arrival, with their classes in the statement of a table
// that has had just them. The statement must not be padded.
func (l *Log) Replay(t *Table, s *Statement, visit func(class int, count int64) error) error {
	if l.err != nil {
		return fmt.Errorf("writing to the scratch space: %w", l.err)
	}
	classes, size := s.Indices(), make([]float64, t.dims)
	replay := func(data []byte) (err error) {
		for r := codec.NewReader(data); r.Remaining() > 0 && err == nil; {
			demand, groups := r.Bytes(), t.regroup(r.Bytes(), levels[0])
			t.scratch.cell = levels[t.level].appendCell(t.scratch.cell[:0], r.Vector(size))
			err = visit(classes[ClassID{key: key{string(demand), string(groups), string(t.scratch.cell)}}], r.Count())
		}
		return err
	}
	var offset int64
	for _, b := range l.blocks {
		data := make([]byte, b.length)
		if n, err := l.scratch.ReadAt(data, offset); n < len(data) {
			return fmt.Errorf("reading the scratch space: %w", err)
		} else if crc32.ChecksumIEEE(data) != b.checksum {
			return errors.New("the scratch space has changed since it was written")
		}
		if err := replay(data); err != nil {
			return err
		}
		offset += int64(b.length)
	}
	return replay(l.pending)
}

// Halves divides one scratch into two, which take its blocks by turns.
func Halves(whole Scratch) (first, second Scratch) { return half{whole, 0}, half{whole, 1} }

type half struct {
	whole Scratch
	turn  int64
}

func (h half) ReadAt(p []byte, offset int64) (int, error) { return h.each(h.whole.ReadAt, p, offset) }

func (h half) WriteAt(p []byte, offset int64) (int, error) { return h.each(h.whole.WriteAt, p, offset) }

// each reads or writes the piece of p that lies in each block.
func (h half) each(move func([]byte, int64) (int, error), p []byte, offset int64) (moved int, err error) {
	for moved < len(p) {
		block, within := (offset+int64(moved))/blockBytes, (offset+int64(moved))%blockBytes
		piece := p[moved:min(len(p), moved+int(blockBytes-within))]
		n, err := move(piece, (2*block+h.turn)*blockBytes+within)
		if moved += n; n < len(piece) {
			return moved, err
		}
	}
	return moved, nil
}
