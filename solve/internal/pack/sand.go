package pack

// SandShare returns how much sand a bin with these slots is sure to hold. Filled while
// it is below its share, a bin overshoots by less than the largest grain.
func (in *Instance) SandShare(slots []Slot) int64 {
	return max(0, in.scalarFree(slots)-in.Sand.Largest)
}

func (in *Instance) scalarFree(slots []Slot) int64 {
	free := in.Capacity[0]
	for _, s := range slots {
		free -= s.Count * in.Sizes[s.Class]
	}
	return free
}

func (in *Instance) gaps(patterns []Pattern) []gap {
	gaps := make([]gap, len(patterns))
	for i, p := range patterns {
		gaps[i] = gap{p.Count, in.scalarFree(p.Slots)}
	}
	return gaps
}

// sandBins returns how many more bins the sand needs beside the patterns.
func (in *Instance) sandBins(patterns []Pattern) int64 {
	if in.Sand.Total.IsZero() {
		return 0
	}
	return in.binsBeside(in.gaps(patterns))
}

// binsBeside returns how many bins the sand needs once it has filled the gaps.
func (in *Instance) binsBeside(lists ...[]gap) int64 {
	var room Wide
	for _, gaps := range lists {
		for _, g := range gaps {
			room = room.Plus(g.bins, max(0, g.free-in.Sand.Largest))
		}
	}
	return in.Sand.Total.Excess(room).Ceil(in.SandShare(nil))
}
