package rank

import (
	"math/bits"
	"slices"
)

const (
	maxDigitBits = 11 // more leave fewer ties, and their counts outgrow the cache
	shortRun     = 48 // below this a comparison sort is quicker
)

// radixSort sorts keys, using spare, which is at least as long. Two counting passes
// order the leading bits in which the keys differ. That leaves few ties, and the runs of
// them are sorted in the same way.
func radixSort(keys, spare []uint64) {
	if len(keys) < shortRun {
		slices.Sort(keys)
		return
	}
	low, high := keys[0], keys[0]
	for _, key := range keys {
		low, high = min(low, key), max(high, key)
	}
	if low == high {
		return
	}
	digit := min(bits.Len(uint(len(keys))), maxDigitBits)
	shift := max(0, bits.Len64(high-low)-2*digit)
	countingSorts(keys, spare[:len(keys)], low, uint(shift), uint(digit))
	if shift == 0 {
		return
	}
	for start := 0; start < len(keys); {
		end, leading := start+1, (keys[start]-low)>>shift
		for end < len(keys) && (keys[end]-low)>>shift == leading {
			end++
		}
		if end-start > 1 {
			radixSort(keys[start:end], spare)
		}
		start = end
	}
}

// countingSorts orders keys by the two digits of (key - low) >> shift.
func countingSorts(keys, spare []uint64, low uint64, shift, digit uint) {
	const buckets = 1 << maxDigitBits
	var minor, major [buckets]uint32
	shift, digit = shift&63, digit&63 // these masks spare the checks of range
	mask := (uint64(1)<<digit - 1) & (buckets - 1)
	for _, key := range keys {
		leading := (key - low) >> shift
		minor[leading&mask]++
		major[leading>>digit&mask]++
	}
	var minorStart, majorStart uint32
	for i := range mask + 1 {
		minor[i], minorStart = minorStart, minorStart+minor[i]
		major[i], majorStart = majorStart, majorStart+major[i]
	}
	for _, key := range keys {
		at := &minor[(key-low)>>shift&mask]
		spare[*at] = key
		*at++
	}
	for _, key := range spare {
		at := &major[(key-low)>>shift>>digit&mask]
		keys[*at] = key
		*at++
	}
}
