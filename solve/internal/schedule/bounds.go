package schedule

import (
	"cmp"
	"slices"

	"stowage/solve/internal/pack"
)

// lowerBound returns the best bound from volume and from counting, over the dimensions.
func lowerBound(in *pack.Instance, machines int64) (bound int64) {
	for k := range in.Dims() {
		bound = max(bound, in.Volume(k).Add(in.Sand.Total).Ceil(machines), crowdBound(in, k, machines))
	}
	return bound
}

// crowdBound uses that of the j·m + 1 longest jobs, some machine gets j + 1, which are no
// shorter than the j + 1 last of them.
func crowdBound(in *pack.Instance, k int, machines int64) (bound int64) {
	type run struct{ size, count int64 }
	runs := make([]run, len(in.Counts))
	for class, count := range in.Counts {
		runs[class] = run{in.Size(class)[k], count}
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(b.size, a.size) })
	at, before := 0, int64(0) // the run that holds the job, and the jobs before that run
	for j, pieces := int64(0), in.Pieces(); j < 64 && j*machines < pieces; j++ {
		for ; before+runs[at].count <= j*machines; at++ {
			before += runs[at].count
		}
		load, wanted, there := int64(0), j+1, j*machines+1-before
		for i := at; ; i, there = i-1, runs[i-1].count {
			load += min(wanted, there) * runs[i].size
			if wanted -= there; wanted <= 0 {
				break
			}
		}
		bound = max(bound, load)
	}
	return bound
}
