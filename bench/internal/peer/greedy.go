package peer

import (
	"cmp"
	"slices"
)

// NextFit returns the bins used when only the last one stays open. It holds one load.
func NextFit(items [][]int64, capacity []int64) (bins int64) {
	room := make([]int64, len(capacity))
	for _, item := range items {
		if bins == 0 || !fits(item, room) {
			bins++
			copy(room, capacity)
		}
		add(room, item, -1)
	}
	return bins
}

// Harmonic returns the bins that Lee and Lee's algorithm uses with so many classes. An
// item in (1/(k+1), 1/k] of a bin shares it only with its like. It holds one load a class.
func Harmonic(sizes []int64, capacity int64, classes int) (bins int64) {
	room := make([]int64, classes+1)
	for _, size := range sizes {
		class := int(min(capacity/max(size, 1), int64(classes)))
		if room[class] < max(size, 1) {
			bins, room[class] = bins+1, capacity
		}
		room[class] -= size
	}
	return bins
}

// VectorFirstFitDecreasing returns the bins that first fit needs for the items in
// descending order of their largest share. It takes time items × bins.
func VectorFirstFitDecreasing(items [][]int64, capacity []int64) int64 {
	var rooms []int64
	dims := len(capacity)
	for _, item := range descending(items, capacity) {
		at := 0
		for at < len(rooms) && !fits(item, rooms[at:]) {
			at += dims
		}
		if at == len(rooms) {
			rooms = append(rooms, capacity...)
		}
		add(rooms[at:], item, -1)
	}
	return int64(len(rooms) / dims)
}

// LongestFirst returns the makespan when each job, the longest first, goes to the machine
// whose largest load it leaves lowest. It takes time jobs × machines.
func LongestFirst(jobs [][]int64, machines int) int64 {
	if len(jobs) == 0 {
		return 0
	}
	dims := len(jobs[0])
	loads := make([]int64, machines*dims)
	for _, job := range descending(jobs, slices.Repeat([]int64{1}, dims)) {
		best, lowest := -1, int64(0)
		for at := 0; at < len(loads); at += dims {
			var peak int64
			for k, size := range job {
				peak = max(peak, loads[at+k]+size)
			}
			if best < 0 || peak < lowest {
				best, lowest = at, peak
			}
		}
		add(loads[best:], job, 1)
	}
	return slices.Max(loads)
}

func descending(items [][]int64, capacity []int64) [][]int64 {
	norm := func(item []int64) (largest float64) {
		for k, size := range item {
			largest = max(largest, float64(size)/float64(capacity[k]))
		}
		return largest
	}
	return slices.SortedFunc(slices.Values(items), func(a, b []int64) int { return cmp.Compare(norm(b), norm(a)) })
}

func fits(item, room []int64) bool {
	for k, size := range item {
		if size > room[k] {
			return false
		}
	}
	return true
}

func add(load, item []int64, times int64) {
	for k, size := range item {
		load[k] += times * size
	}
}
