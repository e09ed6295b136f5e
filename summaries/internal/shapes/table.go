// Package shapes counts distinct vectors.
package shapes

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"stowage/internal/codec"
)

// A Table holds a count, of either sign, for each distinct vector. Rows are numbered
// from 0 in the order of insertion. It grows as needed, and reuses its memory after.
type Table struct {
	dims    int
	sizes   []float64
	counts  []int64
	slots   []int32 // open addressing: a row plus 1, or 0 when free
	scratch []int64
}

// seed keeps a sender from choosing sizes that collide. No result depends on it.
var seed = rand.Uint64()

// New returns an empty table of vectors of the given length.
func New(dims int) Table { return Table{dims: dims} }

// WithRoom returns an empty table that takes so many rows before it grows.
func WithRoom(dims, rows int) Table {
	return Table{dims, make([]float64, 0, dims*rows), make([]int64, 0, rows), make([]int32, 4<<bits.Len(uint(max(rows, 2)-1))), nil}
}

func (t *Table) Clear() {
	t.sizes, t.counts = t.sizes[:0], t.counts[:0]
	clear(t.slots)
}

func (t *Table) Len() int { return len(t.counts) }

// Size returns the vector of a row. It is valid until the table changes.
func (t *Table) Size(row int) []float64 { return t.sizes[row*t.dims:][:t.dims:t.dims] }

func (t *Table) Count(row int) int64 { return t.counts[row] }

// Hash returns 31 bits that place a key in an index. They differ from run to run.
func Hash(key uint64) uint32 {
	high, low := bits.Mul64(seed^key, 0x9e3779b97f4a7c15)
	return uint32((high ^ low) * 0xd6e8feb86659fd93 >> 33)
}

func (t *Table) home(size []float64) int {
	h := seed
	for _, x := range size {
		high, low := bits.Mul64(h^math.Float64bits(x), 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	return int(h*0xd6e8feb86659fd93>>33) & (len(t.slots) - 1)
}

// slot returns where size is, or where it would go.
func (t *Table) slot(size []float64) int {
	i := t.home(size)
	if len(size) == 1 { // a short cut for scalars
		for t.slots[i] != 0 && t.sizes[t.slots[i]-1] != size[0] {
			i = (i + 1) & (len(t.slots) - 1)
		}
		return i
	}
	for t.slots[i] != 0 && !slices.Equal(t.Size(int(t.slots[i]-1)), size) {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return i
}

// Find returns the row of size, or -1.
func (t *Table) Find(size []float64) int {
	if len(t.slots) == 0 {
		return -1
	}
	return int(t.slots[t.slot(size)]) - 1
}

// Add adds count to the row of size, which it makes if need be, and returns the row.
func (t *Table) Add(size []float64, count int64) int {
	if t.slots == nil {
		t.slots = make([]int32, 8)
	}
	slot := &t.slots[t.slot(size)]
	if *slot != 0 {
		t.counts[*slot-1] += count
		return int(*slot - 1)
	}
	t.sizes, t.counts = Append(t.sizes, size), append(t.counts, count)
	*slot = int32(t.Len())
	if 3*t.Len() > len(t.slots) { // any fuller, and probes would often go on
		t.slots = make([]int32, 2*len(t.slots))
		t.index()
	}
	return t.Len() - 1
}

// Append appends a size to a list. For one so short, a loop beats the call that append makes.
func Append(list, size []float64) []float64 {
	for _, x := range size { //nolint:staticcheck // see above
		list = append(list, x)
	}
	return list
}

// Tally adds a count of either sign to the row of size, and deletes the row if that makes it 0.
func (t *Table) Tally(size []float64, count int64) {
	if row := t.Add(size, count); t.counts[row] == 0 {
		t.Delete(row)
	}
}

func (t *Table) index() {
	for row := range t.counts {
		t.slots[t.slot(t.Size(row))] = int32(row + 1)
	}
}

// Delete removes a row. The last row takes its number.
func (t *Table) Delete(row int) {
	mask := len(t.slots) - 1
	hole := t.slot(t.Size(row))
	for i := (hole + 1) & mask; t.slots[i] != 0; i = (i + 1) & mask {
		if home := t.home(t.Size(int(t.slots[i] - 1))); (i-home)&mask >= (i-hole)&mask {
			t.slots[hole], hole = t.slots[i], i
		}
	}
	t.slots[hole] = 0
	last := t.Len() - 1
	if row != last {
		t.slots[t.slot(t.Size(last))] = int32(row + 1)
		copy(t.Size(row), t.Size(last))
		t.counts[row] = t.counts[last]
	}
	t.sizes, t.counts = t.sizes[:last*t.dims], t.counts[:last]
}

// Filter calls keep on each row in order, with the number that the row will have if
// kept, and removes those for which it returns false.
func (t *Table) Filter(keep func(row, renumbered int) bool) {
	n := 0
	for row := range t.counts {
		if keep(row, n) {
			copy(t.Size(n), t.Size(row))
			t.counts[n] = t.counts[row]
			n++
		}
	}
	t.sizes, t.counts = t.sizes[:n*t.dims], t.counts[:n]
	clear(t.slots)
	t.index()
}

// RareCount returns the least count, of at least 1, that no more than keep rows exceed.
func (t *Table) RareCount(keep int) int64 {
	t.scratch = t.scratch[:0]
	for _, count := range t.counts {
		if count > 1 {
			t.scratch = append(t.scratch, count)
		}
	}
	if len(t.scratch) <= keep {
		return 1
	}
	slices.Sort(t.scratch)
	return t.scratch[len(t.scratch)-keep-1]
}

func (t *Table) MemoryBytes() int {
	return 8*(cap(t.sizes)+cap(t.counts)+cap(t.scratch)) + 4*cap(t.slots)
}

func (t *Table) AppendBinary(b []byte) []byte {
	b = codec.AppendLen(b, t.Len())
	for row, count := range t.counts {
		b = codec.AppendVarint(codec.AppendVector(b, t.Size(row)), count)
	}
	return b
}

// Decode fills an empty table from what AppendBinary wrote. No count is 0, and
// none is negative unless signed is set.
func (t *Table) Decode(r *codec.Reader, signed bool) {
	size := make([]float64, t.dims)
	var sum int64
	for row := range r.Len(t.dims + 1) {
		r.Vector(size)
		count := r.Varint()
		sum += max(count, -count)
		if !r.Check((count > 0 || count < 0 && signed) && sum > 0, "bad count of a shape") {
			return
		}
		r.Check(t.Add(size, count) == row, "a shape is listed twice")
	}
}
