package summaries

import (
	"slices"

	"stowage/internal/codec"
)

// records keeps, for each dimension, the job that is largest in it. Whatever the
// scale, one of them is the largest job, and no makespan is below that.
type records [][]float64

func newRecords(dims int) records {
	r := make(records, dims)
	for k := range r {
		r[k] = make([]float64, dims)
	}
	return r
}

func (r records) add(size []float64) {
	for k, x := range size {
		if x > r[k][k] {
			copy(r[k], size)
		}
	}
}

// enclose adds the jobs as an easy instance, each shape once: two records may be one job.
func (r records) enclose(e *enclosure) {
	easy := newSide("largest", len(r))
	for k, job := range r {
		raise(e.Largest, job)
		if job[k] > 0 && !slices.ContainsFunc(r[:k], func(other []float64) bool { return slices.Equal(job, other) }) {
			easy.items(job, 1)
		}
	}
	e.easy(easy)
}

func (r records) appendBinary(b []byte) []byte {
	for _, job := range r {
		b = codec.AppendVector(b, job)
	}
	return b
}

func (r records) decode(reader *codec.Reader) {
	for _, job := range r {
		reader.Vector(job)
	}
}

func (r records) memoryBytes() int { return len(r) * (24 + 8*len(r)) }
