package vector

// A mix is the volume of the pieces that have passed a pool, in each dimension and in the units
// of the filler. It only guides the packing, and is not stored.
type mix []float64

// driftDeviations is how many standard deviations tell drift from chance. A steady stream stays
// under 5, and a sorted one above 10. Fewer would find slower drift, and take more bursts for it.
const driftDeviations = 8

// drifts adds the newer half of a pool to the mix, and reports whether it differs from the
// earlier pieces in the ratio of some dimension to the first.
func (m mix) drifts(w *workspace) (drifts bool) {
	first := m[0]
	for k, volume := range m {
		var excess, squares float64 // over the earlier ratio; without drift, its mean is 0
		for row := len(w.counts) / 2; row < len(w.counts); row++ {
			size, count := w.sizes[row*len(w.capacity):], float64(w.counts[row])
			off := count * (float64(size[k])*first - float64(size[0])*volume)
			excess, squares, m[k] = excess+off, squares+off*off, m[k]+count*float64(size[k])
		}
		drifts = drifts || excess*excess > driftDeviations*driftDeviations*squares
	}
	return drifts
}
