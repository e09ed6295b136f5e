package itemrules

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"stowage/internal/codec"
)

// A level says which items share a row. Items that share one at some level do so at every later one.
// So a table does not depend on the order of its items, and tables of any levels can be added.
type level struct {
	// sizeBits is how many bits of a size's mantissa tell cells apart. Below 0, bits of the exponent go too.
	sizeBits int
	// groupBits is how many bits of the hash of a group's name tell buckets of groups apart.
	groupBits int
}

const (
	exactSize = 52
	anySize   = -12
	byName    = 32
)

// levels is part of the stored form. Sizes are merged first, as long as that costs at most 3%.
var levels = []level{
	{exactSize, byName}, {12, byName}, {9, byName}, {7, byName}, {6, byName}, {5, byName},
	{5, 16}, {5, 13}, {5, 11}, {5, 10}, {5, 9}, {4, 9}, {3, 9}, {3, 8}, {2, 8}, {2, 7}, {1, 7}, {0, 7},
	{0, 6}, {0, 5}, {0, 4}, {-1, 4}, {-1, 3}, {-2, 2}, {-4, 1}, {-11, 0}, {anySize, 0},
}

// appendCell appends the name of the cell that holds a size. A cell includes its upper end, so
// a size just over a power of two is kept apart from one that fills a bin of that capacity.
func (l level) appendCell(b []byte, size []float64) []byte {
	if l.sizeBits == anySize {
		return b
	}
	for _, value := range size {
		var cell uint64
		if value > 0 {
			cell = (math.Float64bits(value)-1)>>(exactSize-l.sizeBits) + 1
		}
		b = binary.BigEndian.AppendUint64(b, cell)
	}
	return b
}

// A bucket is the groups whose names have the same hash.
type bucket uint16

func (l level) narrow(b bucket) bucket { return b & bucket(1<<l.groupBits-1) }

func (l level) bucketOf(name []byte) bucket { return l.narrow(bucket(crc32.ChecksumIEEE(name))) }

// The groups of a row have a bucket's two bytes in place of each name.
const bucketBytes = 2

func bucketAt[T string | []byte](text T) bucket { return bucket(text[0])<<8 | bucket(text[1]) }

func appendBucket(b []byte, of bucket) []byte {
	return binary.BigEndian.AppendUint16(codec.AppendLen(b, bucketBytes), uint16(of))
}

// several stands in Table.names for a bucket that has had more than one group.
const several = ""

// noteName notes that a bucket has had a group, or several.
func noteName[T string | []byte](names map[bucket]string, b bucket, name T) {
	if known, seen := names[b]; !seen {
		names[b] = string(name)
	} else if known != several && known != string(name) {
		names[b] = several
	}
}

// regroup returns the groups of a signature, or of a row of an earlier level, as t holds them. The
// result is valid until the next call.
func (t *Table) regroup(groups []byte, from level) []byte {
	to := levels[t.level]
	if to.groupBits == from.groupBits {
		return groups
	}
	find := func(name []byte) bucket {
		if from.groupBits != byName {
			return to.narrow(bucketAt(name))
		}
		b := to.bucketOf(name)
		noteName(t.names, b, name)
		return b
	}
	r, b := codec.NewReader(groups), t.scratch.groups[:0]
	if own := r.Bytes(); len(own) == 0 {
		b = codec.AppendLen(b, 0)
	} else {
		b = appendBucket(b, find(own))
	}
	avoided := t.scratch.avoided[:0]
	for range r.Len(1) {
		avoided = append(avoided, find(r.Bytes()))
	}
	slices.Sort(avoided)
	avoided = slices.Compact(avoided)
	b = codec.AppendLen(b, len(avoided))
	for _, of := range avoided {
		b = appendBucket(b, of)
	}
	t.scratch.groups, t.scratch.avoided = b, avoided
	return b
}

// groupName returns the name of a group as a row has it. It reports false for a bucket of several.
func (t *Table) groupName(group string) (name string, exact bool) {
	if group == "" || levels[t.level].groupBits == byName {
		return group, true
	}
	name = t.names[bucketAt(group)]
	return name, name != several
}
