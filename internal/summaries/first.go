package summaries

import (
	"stowage/internal/codec"
	"stowage/internal/summaries/shapes"
)

func (s Spec) checkMemory() error { return nil }

func newMethod(spec *Spec) method { return &signed{shapes.New(spec.Dims)} }

// signed counts every shape exactly.
type signed struct{ table shapes.Table }

func (s *signed) add(size []float64, count int64) {
	if row := s.table.Add(size, count); s.table.Count(row) == 0 {
		s.table.Delete(row)
	}
}
func (s *signed) enclose(e *enclosure)         { signedSum{s}.enclose(e) }
func (s *signed) appendBinary(b []byte) []byte { return s.table.AppendBinary(b) }
func (s *signed) decode(r *codec.Reader)       { s.table.Decode(r, true) }
func (s *signed) memoryBytes() int             { return s.table.MemoryBytes() }

type signedSum []*signed

func (parts signedSum) enclose(e *enclosure) {
	sum := shapes.New(e.Dims)
	for _, part := range parts {
		for row := range part.table.Len() {
			sum.Add(part.table.Size(row), part.table.Count(row))
		}
	}
	all := newSide("")
	for row := range sum.Len() {
		all.items(sum.Size(row), sum.Count(row))
	}
	e.exact(all)
}
