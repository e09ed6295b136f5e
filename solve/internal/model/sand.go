package model

// SandShare returns how much sand a bin with these slots is sure to hold. Filled while
// it is below its share, a bin overshoots by less than the largest item.
func (in *Instance) SandShare(slots []Slot) int64 {
	return max(0, in.ScalarFree(slots)-in.Sand.Largest)
}

// ScalarFree returns the room that slots leave in a scalar bin.
func (in *Instance) ScalarFree(slots []Slot) int64 {
	free := in.Capacity[0]
	for _, s := range slots {
		free -= s.Count * in.Sizes[s.Class]
	}
	return free
}

// A Gap is the free room in each of some scalar bins.
type Gap struct{ bins, free int64 }

// Gaps returns the room that the patterns of a scalar instance leave.
func (in *Instance) Gaps(patterns []Pattern) []Gap {
	gaps := make([]Gap, len(patterns))
	for i, p := range patterns {
		gaps[i] = Gap{p.Count, in.ScalarFree(p.Slots)}
	}
	return gaps
}

// SandBins returns how many more bins the sand needs beside the patterns.
func (in *Instance) SandBins(patterns []Pattern) int64 {
	if in.Sand.Total.IsZero() {
		return 0
	}
	return in.BinsBeside(in.Gaps(patterns))
}

// BinsBeside returns how many bins the sand needs once it has filled the gaps.
func (in *Instance) BinsBeside(lists ...[]Gap) int64 {
	var room Uint128
	for _, gaps := range lists {
		for _, g := range gaps {
			room = room.Plus(g.bins, max(0, g.free-in.Sand.Largest))
		}
	}
	return in.Sand.Total.Excess(room).Ceil(in.SandShare(nil))
}
