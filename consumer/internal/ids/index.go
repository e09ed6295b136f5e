package ids

import (
	"bytes"
	"hash/maphash"
)

// seed keeps a sender from choosing ids that collide. No result depends on it.
var seed = maphash.MakeSeed()

// An index numbers distinct byte strings from 0, in the order of their arrival. It costs
// about 12 bytes a string beside the string itself, and holds nothing for the collector to scan.
type index struct {
	data  []byte
	ends  []uint32 // of each string in data
	slots []uint32 // open addressing: a row plus 1, or 0 when free
}

func (x *index) len() int { return len(x.ends) }

// at returns a string, which stays valid as the index grows.
func (x *index) at(row uint32) []byte {
	var start uint32
	if row > 0 {
		start = x.ends[row-1]
	}
	return x.data[start:x.ends[row]:x.ends[row]]
}

// slot returns where text is, or where it would go.
func (x *index) slot(text []byte) *uint32 {
	mask := uint64(len(x.slots) - 1)
	i := maphash.Bytes(seed, text) & mask
	for x.slots[i] != 0 && !bytes.Equal(x.at(x.slots[i]-1), text) {
		i = (i + 1) & mask
	}
	return &x.slots[i]
}

func (x *index) find(text []byte) (row uint32, found bool) {
	if x.len() == 0 {
		return 0, false
	}
	slot := *x.slot(text)
	return slot - 1, slot != 0
}

// add returns the row of text, which it makes if need be.
func (x *index) add(text []byte) (row uint32, isNew bool) {
	if 2*x.len() >= len(x.slots) {
		x.grow()
	}
	slot := x.slot(text)
	if isNew = *slot == 0; isNew {
		x.data = append(x.data, text...)
		x.ends = append(x.ends, uint32(len(x.data)))
		*slot = uint32(x.len())
	}
	return *slot - 1, isNew
}

func (x *index) grow() {
	x.slots = make([]uint32, max(8, 2*len(x.slots)))
	mask := uint64(len(x.slots) - 1)
	for row := range uint32(x.len()) {
		i := maphash.Bytes(seed, x.at(row)) & mask
		for x.slots[i] != 0 {
			i = (i + 1) & mask
		}
		x.slots[i] = row + 1
	}
}

func (x *index) memoryBytes() int { return cap(x.data) + 4*cap(x.ends) + 4*cap(x.slots) }
