package rank

import (
	"math"
	"math/bits"
	"slices"

	"stowage/internal/codec"
)

// KLLRisk is the probability that the entries of one KLL sketch do not enclose its items.
const KLLRisk = 1e-6

// KLL is the randomized sketch of Karnin, Lang and Liberty. A size on level h stands
// for 2^h items. A full level is sorted, and a coin chooses which half of it moves up.
// The coins come from a fixed seed, so the same input gives the same sketch.
type KLL struct {
	width     int // the capacity of the top level
	levels    [][]float64
	low, high float64
	variance  float64 // the sum of the squared weights of the compactions so far
	flips     uint64
}

// NewKLL returns a sketch whose hard and easy ranks differ by about slack times its items.
func NewKLL(slack float64) *KLL { return &KLL{width: int(KLLWidth(slack))} }

// KLLWidth returns the capacity of the top level. All levels hold three times as many sizes.
func KLLWidth(slack float64) float64 { return math.Ceil(24 / slack) }

// Insert keeps the precision that was given to NewKLL.
func (k *KLL) Insert(batch []Entry, _ Precision, _ *[]Entry) {
	for _, e := range batch {
		if len(k.levels) == 0 {
			k.low, k.high = e.Size, e.Size
		}
		k.low, k.high = min(k.low, e.Size), max(k.high, e.Size)
		for count := uint64(e.Hard); count != 0; count &= count - 1 {
			k.push(bits.TrailingZeros64(count), e.Size)
		}
	}
	for h := 0; h < len(k.levels); h++ { //nolint:intrange // compacting the top level adds another
		depth := float64(len(k.levels) - 1 - h)
		if len(k.levels[h]) > max(8, int(float64(k.width)*math.Pow(2.0/3, depth))) {
			k.compact(h)
		}
	}
}

func (k *KLL) push(h int, size float64) {
	for h >= len(k.levels) {
		k.levels = append(k.levels, nil)
	}
	k.levels[h] = append(k.levels[h], size)
}

func (k *KLL) compact(h int) {
	level := k.levels[h]
	slices.Sort(level)
	odd := len(level) % 2
	for i := odd + k.flip(); i < len(level); i += 2 {
		k.push(h+1, level[i])
	}
	k.levels[h] = level[:odd]
	k.variance += math.Ldexp(1, 2*h)
}

// flip returns the next coin, by SplitMix64.
func (k *KLL) flip() int {
	k.flips++
	z := k.flips * 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	return int((z ^ z>>27) * 0x94d049bb133111eb >> 63)
}

// rankError bounds the error of every rank at once, but with probability KLLRisk.
// A compaction moves a rank by at most its weight, with mean 0, so Azuma's inequality
// bounds one rank. It is applied on both sides of evenly spaced quantiles, whose spacing is added.
func (k *KLL) rankError(items int64) int64 {
	if k.variance == 0 {
		return 0
	}
	quantiles := float64(8 * k.width)
	bound := math.Sqrt(2*k.variance*math.Log(4*quantiles/KLLRisk)) + float64(items)/quantiles + 1
	if bound >= float64(items) {
		return items
	}
	return int64(bound)
}

// Entries widens both sides by the rank error: the hard
// one trades so many of its smallest pieces for the largest size, the easy one the reverse.
func (k *KLL) Entries() []Entry {
	entries := []Entry{{Size: k.low}, {Size: k.high}}
	var items int64
	for h, level := range k.levels {
		for _, size := range level {
			entries, items = append(entries, Entry{size, 1 << h, 1 << h}), items+1<<h
		}
	}
	entries = sorted(entries)
	shift, last := k.rankError(items), len(entries)-1
	for i, hard, easy := 0, shift, shift; i <= last; i++ {
		fromHard, fromEasy := min(hard, entries[i].Hard), min(easy, entries[last-i].Easy)
		entries[i].Hard, hard = entries[i].Hard-fromHard, hard-fromHard
		entries[last-i].Easy, easy = entries[last-i].Easy-fromEasy, easy-fromEasy
	}
	entries[last].Hard += shift
	entries[0].Easy += shift
	return entries
}

func (k *KLL) Len() (n int) {
	for _, level := range k.levels {
		n += len(level)
	}
	return n
}

func (k *KLL) MemoryBytes() (bytes int) {
	for _, level := range k.levels {
		bytes += 24 + 8*cap(level)
	}
	return bytes
}

func (k *KLL) AppendBinary(b []byte) []byte {
	b = codec.AppendSize(codec.AppendSize(codec.AppendSize(b, k.low), k.high), k.variance)
	b = codec.AppendVarint(codec.AppendUvarint(b, k.flips), int64(len(k.levels)))
	for _, level := range k.levels {
		if !slices.IsSorted(level) {
			slices.Sort(level)
		}
		b = codec.AppendAscending(b, len(level), func(i int) float64 { return level[i] })
	}
	return b
}

func (k *KLL) Decode(r *codec.Reader) {
	k.low, k.high, k.variance, k.flips = r.Size(), r.Size(), r.Size(), r.Uvarint()
	k.levels = make([][]float64, r.Int(1, 63))
	room := int64(math.MaxInt64)
	for h := range k.levels {
		level := r.Ascending()
		r.Check(len(level) == 0 || k.low <= level[0] && level[len(level)-1] <= k.high, "a size lies outside its sketch")
		r.Check(int64(len(level)) <= room>>h, "too many items")
		k.levels[h], room = level, room-int64(len(level))<<h
	}
	r.Check(k.low <= k.high, "the least size is above the greatest")
}
