package model

import "slices"

// A Room is what a bin's contents leave of it. It is the one test of what a bin may hold: the
// searches ask it, and so does [Instance.Check]. A rule of placement is a condition here, and
// whatever Add must note for that.
type Room struct {
	Type int
	Free []int64 // in each dimension
	in   *Instance
}

// Room returns what some slots leave of a bin of a type.
func (in *Instance) Room(t int, slots ...Slot) Room {
	r := Room{in: in}
	r.Reset(t, slots...)
	return r
}

// Holds reports whether an empty bin of a type may take a piece of a class.
func (in *Instance) Holds(t, class int) bool {
	empty := Room{t, in.capacityOf(t), in}
	return empty.Admits(class)
}

// PerBin returns how many pieces of a class an empty bin of a type may take.
func (in *Instance) PerBin(t, class int) int64 {
	empty := Room{t, in.capacityOf(t), in}
	return empty.Copies(class)
}

// Reset makes r what some slots leave of a bin of a type, in the memory that it has.
func (r *Room) Reset(t int, slots ...Slot) {
	r.Type, r.Free = t, append(r.Free[:0], r.in.capacityOf(t)...)
	for _, s := range slots {
		r.Add(s.Class, s.Count)
	}
}

// Clone returns a room that does not change with r.
func (r *Room) Clone() Room { return Room{r.Type, slices.Clone(r.Free), r.in} }

// Add puts n pieces of a class in the bin, or takes them out if n is negative.
func (r *Room) Add(class int, n int64) { Take(r.Free, r.size(class), n) }

func (r *Room) size(class int) []int64 { return r.in.Sizes[class*len(r.Free):][:len(r.Free)] }

// Admits reports whether the bin may take a piece of a class.
func (r *Room) Admits(class int) bool { return Within(r.size(class), r.Free) }

// Copies returns how many pieces of a class the bin may take.
func (r *Room) Copies(class int) int64 { return Copies(r.size(class), r.Free) }

// MovesTo reports whether a bin of another type may hold the same contents.
func (r *Room) MovesTo(t int) bool {
	own, other := r.in.capacityOf(r.Type), r.in.capacityOf(t)
	for k, free := range r.Free {
		if own[k]-free > other[k] {
			return false
		}
	}
	return true
}

// A Shortfall is what a bin lacks, in each dimension, to take some more pieces.
type Shortfall []int64

// Lacks sets what the bin lacks for pieces of a total size, and reports whether that is anything.
func (r *Room) Lacks(size []int64, s Shortfall) bool {
	var signs int64
	for k, free := range r.Free {
		s[k] = size[k] - free
		signs |= -s[k]
	}
	return signs < 0
}

// MadeUpBy reports whether the bin lacks nothing once two pieces of these sizes have left it.
func (s Shortfall) MadeUpBy(a, b []int64) bool {
	for k, lack := range s {
		if a[k]+b[k] < lack {
			return false
		}
	}
	return true
}
