package model

import "slices"

// A Room is what a bin's contents leave of it. It is the one test of what a bin may hold: the
// searches ask it, and so does [Instance.Check]. A rule of placement is a condition here, and
// whatever Add must note for that.
type Room struct {
	Type  int
	Free  []int64 // in each dimension
	in    *Instance
	takes []bool // of its type
}

// Room returns what some slots leave of a bin of a type.
func (in *Instance) Room(t int, slots ...Slot) Room {
	r := Room{in: in}
	r.Reset(t, slots...)
	return r
}

// empty returns the room of an empty bin. It shares the type's capacity, so it must not be changed.
func (in *Instance) empty(t int) Room {
	if in.Types == nil {
		return Room{t, in.Capacity, in, nil}
	}
	return Room{t, in.Types[t].Capacity, in, in.Types[t].Takes}
}

// Holds reports whether an empty bin of a type may take a piece of a class.
func (in *Instance) Holds(t, class int) bool {
	empty := in.empty(t)
	return empty.Admits(class)
}

// PerBin returns how many pieces of a class an empty bin of a type may take.
func (in *Instance) PerBin(t, class int) int64 {
	empty := in.empty(t)
	return empty.Copies(class)
}

// Reset makes r what some slots leave of a bin of a type, in the memory that it has.
func (r *Room) Reset(t int, slots ...Slot) {
	empty := r.in.empty(t)
	r.Type, r.Free, r.takes = t, append(r.Free[:0], empty.Free...), empty.takes
	for _, s := range slots {
		r.Add(s.Class, s.Count)
	}
}

// Add puts n pieces of a class in the bin, or takes them out if n is negative.
func (r *Room) Add(class int, n int64) { Take(r.Free, r.size(class), n) }

func (r *Room) size(class int) []int64 { return r.in.Sizes[class*len(r.Free):][:len(r.Free)] }

// Admits reports whether the bin may take a piece of a class.
func (r *Room) Admits(class int) bool { return Within(r.size(class), r.Free) && r.allows(class) }

func (r *Room) allows(class int) bool {
	return r.takes == nil || r.takes[r.in.Sizes[(class+1)*len(r.Free)-1]]
}

// Copies returns how many pieces of a class the bin may take.
func (r *Room) Copies(class int) int64 {
	if !r.allows(class) {
		return 0
	}
	return Copies(r.size(class), r.Free)
}

// MovesTo reports whether a bin of another type may hold the same contents, which are these slots.
func (r *Room) MovesTo(t int, slots []Slot) bool {
	own, other := r.in.empty(r.Type), r.in.empty(t)
	for k, free := range r.Free {
		if own.Free[k]-free > other.Free[k] {
			return false
		}
	}
	return other.takes == nil || !slices.ContainsFunc(slots, func(s Slot) bool { return !other.allows(s.Class) })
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
