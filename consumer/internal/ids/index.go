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
	slots []uint32 // open addressing: a tag and a row plus 1, or 0 when free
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

// slot returns where text is, or where it would go, and the tag that it has there. Slots
// outnumber rows, so the bits above a slot's number are free for more of the hash. That
// spares looking at the other strings on the way, which are seldom in the cache.
func (x *index) slot(text []byte) (slot *uint32, tag uint32) {
	hash, mask := maphash.Bytes(seed, text), x.mask()
	tag = uint32(hash>>32) &^ mask
	for i := uint32(hash) & mask; ; i = (i + 1) & mask {
		if slot = &x.slots[i]; *slot == 0 || *slot&^mask == tag && bytes.Equal(x.at(*slot&mask-1), text) {
			return slot, tag
		}
	}
}

func (x *index) mask() uint32 { return uint32(len(x.slots) - 1) }

func (x *index) find(text []byte) (row uint32, found bool) {
	if x.len() == 0 {
		return 0, false
	}
	slot, _ := x.slot(text)
	return *slot&x.mask() - 1, *slot != 0
}

// add returns the row of text, which it makes if need be.
func (x *index) add(text []byte) (row uint32, isNew bool) {
	if 2*x.len() >= len(x.slots) {
		x.grow()
	}
	slot, tag := x.slot(text)
	if isNew = *slot == 0; isNew {
		x.data = append(x.data, text...)
		x.ends = append(x.ends, uint32(len(x.data)))
		*slot = tag | uint32(x.len())
	}
	return *slot&x.mask() - 1, isNew
}

func (x *index) grow() {
	x.slots = make([]uint32, max(8, 2*len(x.slots)))
	for row := range uint32(x.len()) {
		slot, tag := x.slot(x.at(row))
		*slot = tag | (row + 1)
	}
}

func (x *index) memoryBytes() int { return cap(x.data) + 4*cap(x.ends) + 4*cap(x.slots) }
