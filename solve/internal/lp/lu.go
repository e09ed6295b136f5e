package lp

import (
	"math"
	"slices"
)

// An lu is a basis as sparse triangular factors, which follow it from pivot to pivot by the
// update of Forrest and Tomlin (1972). Vectors that go into the basis are indexed by row, and
// those that come out by the place of a column in it.
type lu struct {
	lower   []eta // column operations, from the factorization
	updates []eta // row operations, one for each pivot since
	// upper is in the order of elimination. A replaced column goes to the end with its row. The
	// entries that earlier columns have in that row stay, since no solve reads them afterwards.
	upper []upperColumn
	size  int // entries in all three

	spike      []float64 // the column of the last solve, before upper was applied
	multiplier []float64 // the row of the last solveTransposed, once upper was applied

	// The factorization's memory, kept for the next.
	active, eliminated [][]Entry // by place: the entries in rows without a pivot, and the others
	places             [][]int   // by row: the active columns that have an entry there
	arena              []Entry   // behind the etas and the spikes
}

type eta struct {
	row     int
	entries []Entry
}

type upperColumn struct {
	eta
	place    int
	diagonal float64
}

// stability is the least part of its column's largest entry that a pivot may be. More keeps the
// factors accurate, and less keeps them sparse.
const stability = 0.05

// factor factorizes a basis, and returns the steps that it took, or false if the basis is singular.
// It sweeps over the columns for pivots of little fill-in (Markowitz, 1957), and allows more in each sweep.
func (f *lu) factor(basis []*column) (steps int, ok bool) {
	f.load(basis)
	waiting := make([]int, len(basis))
	for place := range waiting {
		waiting[place] = place
	}
	for allowed := 0; len(waiting) > 0; {
		before := len(waiting)
		waiting = slices.DeleteFunc(waiting, func(place int) bool {
			steps += len(f.active[place])
			pivot, fill := f.sparsestPivot(f.active[place])
			if fill <= allowed {
				steps += f.eliminate(place, pivot)
			}
			return fill <= allowed
		})
		if allowed > len(basis)*len(basis) && len(waiting) == before {
			return steps, false
		}
		if len(waiting) > before*7/8 {
			allowed += allowed/2 + 1
		}
	}
	return steps, true
}

func (f *lu) load(basis []*column) {
	for len(f.active) < len(basis) {
		f.active, f.eliminated, f.places = append(f.active, nil), append(f.eliminated, nil), append(f.places, nil)
		f.spike, f.multiplier = append(f.spike, 0), append(f.multiplier, 0)
	}
	f.lower, f.updates, f.upper, f.arena, f.size = f.lower[:0], f.updates[:0], f.upper[:0], f.arena[:0], 0
	clear(f.spike)
	for row := range f.places {
		f.places[row] = f.places[row][:0]
	}
	for place, c := range basis {
		f.active[place], f.eliminated[place] = append(f.active[place][:0], c.entries...), f.eliminated[place][:0]
		for _, e := range c.entries {
			f.places[e.Row] = append(f.places[e.Row], place)
		}
	}
}

// sparsestPivot returns the stable entry of a column that fills in least, and about how much.
func (f *lu) sparsestPivot(entries []Entry) (pivot Entry, fill int) {
	largest := 0.0
	for _, e := range entries {
		if size := math.Abs(e.Value); size > largest {
			largest = size
		}
	}
	fill = math.MaxInt
	for _, e := range entries {
		if n := (len(entries) - 1) * (len(f.places[e.Row]) - 1); n < fill && math.Abs(e.Value) > stability*largest+zeroTolerance {
			pivot, fill = e, n
		}
	}
	return pivot, fill
}

// eliminate takes a pivot's row and column out of the active matrix, and returns its steps.
func (f *lu) eliminate(place int, pivot Entry) (steps int) {
	start := len(f.arena)
	for _, e := range f.active[place] {
		i, last := slices.Index(f.places[e.Row], place), len(f.places[e.Row])-1
		f.places[e.Row][i], f.places[e.Row] = f.places[e.Row][last], f.places[e.Row][:last]
		if e.Row != pivot.Row {
			f.arena = append(f.arena, Entry{e.Row, e.Value / pivot.Value})
		}
	}
	below, pending := f.arena[start:], f.spike // pending is 0 between uses
	for _, other := range f.places[pivot.Row] {
		entries := f.active[other]
		i, last := slices.IndexFunc(entries, func(e Entry) bool { return e.Row == pivot.Row }), len(entries)-1
		above := entries[i]
		f.eliminated[other], entries[i], entries = append(f.eliminated[other], above), entries[last], entries[:last]
		for _, e := range below {
			pending[e.Row] = above.Value * e.Value
		}
		for i, e := range entries {
			entries[i].Value, pending[e.Row] = e.Value-pending[e.Row], 0
		}
		for _, e := range below {
			if pending[e.Row] != 0 {
				entries, f.places[e.Row] = append(entries, Entry{e.Row, -pending[e.Row]}), append(f.places[e.Row], other)
				pending[e.Row] = 0
			}
		}
		f.active[other] = entries
		steps += len(entries) + len(below)
	}
	if len(below) > 0 {
		f.lower = append(f.lower, eta{pivot.Row, below})
	}
	f.upper = append(f.upper, upperColumn{eta{pivot.Row, f.eliminated[place]}, place, pivot.Value})
	f.size += len(below) + len(f.eliminated[place])
	return steps
}

// solve sets x so that basis · x = b. It overwrites b.
func (f *lu) solve(x, b []float64) {
	for _, e := range f.lower {
		subtract(b, b[e.row], e.entries)
	}
	for _, e := range f.updates {
		b[e.row] -= dot(e.entries, b)
	}
	copy(f.spike, b)
	for i := len(f.upper) - 1; i >= 0; i-- {
		c := &f.upper[i]
		x[c.place] = b[c.row] / c.diagonal
		subtract(b, x[c.place], c.entries)
	}
}

// solveTransposed sets y so that y · basis = c.
func (f *lu) solveTransposed(y, c []float64) {
	clear(y)
	for _, u := range f.upper[max(0, slices.IndexFunc(f.upper, func(u upperColumn) bool { return c[u.place] != 0 })):] {
		y[u.row] = (c[u.place] - dot(u.entries, y)) / u.diagonal
	}
	copy(f.multiplier, y)
	for _, e := range slices.Backward(f.updates) {
		subtract(y, y[e.row], e.entries)
	}
	for _, e := range slices.Backward(f.lower) {
		y[e.row] -= dot(e.entries, y)
	}
}

// replace puts the column of the last solve in a place, where its solution was pivot. The last
// solveTransposed must have been for that place's unit vector.
func (f *lu) replace(place int, pivot float64) {
	i := slices.IndexFunc(f.upper, func(u upperColumn) bool { return u.place == place })
	old := f.upper[i]
	f.spike[old.row], f.multiplier[old.row] = 0, 0
	update, spike := f.gather(f.multiplier, -old.diagonal), f.gather(f.spike, 1)
	f.updates = append(f.updates, eta{old.row, update})
	f.upper = append(slices.Delete(f.upper, i, i+1), upperColumn{eta{old.row, spike}, place, old.diagonal * pivot})
	f.size += len(update) + len(spike) - len(old.entries)
}

// gather returns the entries of factor · v.
func (f *lu) gather(v []float64, factor float64) []Entry {
	start := len(f.arena)
	for row, value := range v {
		if math.Abs(value) > zeroTolerance {
			f.arena = append(f.arena, Entry{row, factor * value})
		}
	}
	return f.arena[start:]
}

func dot(entries []Entry, v []float64) (sum float64) {
	for _, e := range entries {
		sum += e.Value * v[e.Row]
	}
	return sum
}

// subtract takes factor · entries from v.
func subtract(v []float64, factor float64, entries []Entry) {
	if factor != 0 {
		for _, e := range entries {
			v[e.Row] -= factor * e.Value
		}
	}
}
