package summaries

import (
	"slices"

	"stowage/internal/codec"
)

// largestJobs keeps, for each dimension, the job that is largest in it. Whatever the
// scale, one of them is the largest job, and no makespan is below that.
type largestJobs [][]float64

func newLargestJobs(dims int) largestJobs {
	r := make(largestJobs, dims)
	for k := range r {
		r[k] = make([]float64, dims)
	}
	return r
}

func (r largestJobs) add(size []float64) {
	for k, x := range size {
		if x > r[k][k] {
			copy(r[k], size)
		}
	}
}

// raise lifts largest to each of the jobs.
func (r largestJobs) raise(largest []float64) {
	for _, job := range r {
		raise(largest, job)
	}
}

// enclose adds the jobs as an easy instance, each shape once: one job may be the largest in two dimensions.
func (r largestJobs) enclose(e *enclosure) {
	r.raise(e.Largest)
	easy := newInstance(kindLargest, len(r))
	for k, job := range r {
		if job[k] > 0 && !slices.ContainsFunc(r[:k], func(other []float64) bool { return slices.Equal(job, other) }) {
			easy.items(job, 1)
		}
	}
	e.easy(easy)
}

func (r largestJobs) appendBinary(b []byte) []byte {
	for _, job := range r {
		b = codec.AppendVector(b, job)
	}
	return b
}

func (r largestJobs) decode(reader *codec.Reader) {
	for _, job := range r {
		reader.Vector(job)
	}
}

func (r largestJobs) memoryBytes() int { return len(r) * (24 + 8*len(r)) }
