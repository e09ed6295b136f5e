package pack

// SandShare returns how much sand a bin with these slots is sure to hold. Filled while
// it is below its share, a bin overshoots by less than the largest grain.
func (in *Instance) SandShare(slots []Slot) int64 {
	share := in.Capacity[0] - in.Sand.Largest
	for _, s := range slots {
		share -= s.Count * in.Sizes[s.Class]
	}
	return max(0, share)
}

// sandBins returns how many more bins the sand needs beside the patterns.
func (in *Instance) sandBins(patterns []Pattern) int64 {
	if in.Sand.Total.IsZero() {
		return 0
	}
	var room Wide
	for _, p := range patterns {
		room = room.Plus(p.Count, in.SandShare(p.Slots))
	}
	return in.Sand.Total.Excess(room).Ceil(in.SandShare(nil))
}
