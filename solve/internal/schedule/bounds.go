package schedule

import (
	"cmp"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// mostShared bounds j in pigeonholeBound. With more jobs on a machine, volume bounds nearly as well.
const mostShared = 64

// lowerBound returns the best bound from volume and from counting, over the dimensions.
func lowerBound(m work.Meter, in *model.Instance, machines int64) (bound int64) {
	m.Spend(model.SortCost * len(in.Sizes))
	for k := range in.Dims() {
		bound = max(bound, in.Volume(k).Add(in.Sand.Total).Ceil(machines), pigeonholeBound(in, k, machines))
	}
	return bound
}

// pigeonholeBound uses that of the j·m + 1 longest jobs, some machine gets j + 1, which are no
// shorter than the j + 1 last of them.
func pigeonholeBound(in *model.Instance, k int, machines int64) (bound int64) {
	type run struct{ size, count int64 }
	runs := make([]run, len(in.Counts))
	for class, count := range in.Counts {
		runs[class] = run{in.Size(class)[k], count}
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(b.size, a.size) })
	at, before := 0, int64(0) // the run that holds the job, and the jobs before that run
	for j, pieces := int64(0), in.Pieces(); j < mostShared && j*machines < pieces; j++ {
		for ; before+runs[at].count <= j*machines; at++ {
			before += runs[at].count
		}
		load, wanted, there := int64(0), j+1, j*machines+1-before
		for i := at; ; i, there = i-1, runs[i-1].count {
			load += min(wanted, there) * runs[i].size
			wanted -= there
			if wanted <= 0 {
				break
			}
		}
		bound = max(bound, load)
	}
	return bound
}
