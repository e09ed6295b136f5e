package place

import (
	"cmp"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
)

// ranks hands out the pieces of a scalar instance by size. Giving each item the
// smallest free piece that holds it places all, in any order, whenever the i-th largest
// piece is no smaller than the i-th largest item.
type ranks struct {
	classes []rankedClass // ascending
	sand    bracket.Sand
	slots   supply  // of the sand, when its items take slots
	shares  []share // of the sand otherwise, from the bin being filled onwards
	filled  quantity.Quantity
}

type rankedClass struct {
	size float64
	free supply
	next int // once free is empty: no class before this one has a piece
}

// A share is the sand of each of some consecutive bins.
type share struct {
	first, bins int64
	sand        quantity.Quantity
}

func (r *ranks) inUse() bool { return len(r.classes) > 0 || r.sand.Count > 0 }

func (r *ranks) sort() {
	slices.SortFunc(r.classes, func(a, b rankedClass) int { return cmp.Compare(a.size, b.size) })
	for i := range r.classes {
		r.classes[i].next = i + 1
	}
}

// take moves room for count items of a size to a supply, and returns how many it lacked.
func (r *ranks) take(size float64, count int64, into *supply) (lacking int64) {
	if r.sand.Count > 0 && size <= r.sand.Largest {
		return r.takeSand(size, count, into)
	}
	start, _ := slices.BinarySearchFunc(r.classes, size, func(c rankedClass, size float64) int { return cmp.Compare(c.size, size) })
	i := start
	for i < len(r.classes) {
		if count = r.classes[i].free.take(count, into); count == 0 {
			break
		}
		i = r.classes[i].next
	}
	for start < i { // shorten the way for the next item
		start, r.classes[start].next = r.classes[start].next, i
	}
	return count
}

func (r *ranks) takeSand(size float64, count int64, into *supply) (lacking int64) {
	if r.slots != nil {
		return r.slots.take(count, into)
	}
	if size == 0 {
		into.add(run{0, 1, count})
		return 0
	}
	item, err := quantity.FromFloat(size)
	for err == nil && count > 0 && len(r.shares) > 0 {
		s := &r.shares[0]
		var taken int64
		for ; taken < count && r.filled.Cmp(s.sand) < 0; taken++ {
			r.filled = r.filled.Add(item)
		}
		into.add(run{s.first, 1, taken})
		if count -= taken; count > 0 {
			s.first, s.bins, r.filled = s.first+1, s.bins-1, quantity.Quantity{}
			if s.bins == 0 {
				r.shares = r.shares[1:]
			}
		}
	}
	return count
}
