package itemrules

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// DefaultBudget is the rows of a table whose rule gives no budget. The last level never has more.
const DefaultBudget = 4 * MaxDemands

// A Table counts items by their rules and size, with sign. Past its budget of rows it goes to a
// later level, where a row has near sizes, and the groups of one bucket.
type Table struct {
	dims, budget, level int
	rows                map[key]*row
	demands             map[string]*demand
	// names has, once groups are in buckets, the one group that each bucket has had, or else several.
	names     map[bucket]string
	textBytes int // of the rows and the demands

	scratch struct {
		cell, groups []byte
		avoided      []bucket
	}
}

type key struct{ demand, groups, cell string }

// A row is the net count of some items. Its box encloses every size that it has had, whether that
// arrived or left. So it stays true when an item leaves one table and arrived in another.
type row struct {
	count     int64
	low, high []float64
}

func (r *row) isPoint() bool { return slices.Equal(r.low, r.high) }

// A demand is held once for all its rows.
type demand struct {
	text string
	rows int
}

// New returns an empty table. A budget of 0 is the default.
func New(dims, budget int) *Table {
	return &Table{dims: dims, budget: cmp.Or(budget, DefaultBudget), rows: map[key]*row{}, demands: map[string]*demand{}, names: map[bucket]string{}}
}

// Admit fails, with [ErrLimit], if the table has no room for the demand of a signature.
func (t *Table) Admit(s *Signature) error {
	if len(t.demands) >= MaxDemands && t.demands[string(s.demand)] == nil {
		return fmt.Errorf("%w: the stream has %d different combinations of requires, tolerates, per_bin and spread", ErrLimit, MaxDemands)
	}
	return nil
}

// Add counts items that Admit has passed. A negative count takes them away.
func (t *Table) Add(s *Signature, size []float64, count int64) {
	t.put(s.demand, t.regroup(s.groups, levels[0]), row{count, size, size})
	t.shrink()
}

func (t *Table) put(demandText, groups []byte, more row) {
	cell := levels[t.level].appendCell(t.scratch.cell[:0], more.high)
	t.scratch.cell = cell
	r := t.rows[key{string(demandText), string(groups), string(cell)}]
	if r == nil {
		d := t.demands[string(demandText)]
		if d == nil {
			d = &demand{text: string(demandText)}
			t.demands[d.text], t.textBytes = d, t.textBytes+len(d.text)
		}
		box := slices.Concat(more.low, more.high)
		r = &row{low: box[:t.dims], high: box[t.dims:]}
		t.rows[key{d.text, string(groups), string(cell)}] = r
		d.rows, t.textBytes = d.rows+1, t.textBytes+len(groups)
	}
	r.count += more.count
	for d := range r.low {
		r.low[d], r.high[d] = min(r.low[d], more.low[d]), max(r.high[d], more.high[d])
	}
	// With two sizes, a count of 0 may hide an item that is here, and one that left another table.
	if r.count == 0 && r.isPoint() {
		t.drop(key{string(demandText), string(groups), string(cell)})
	}
}

func (t *Table) drop(k key) {
	delete(t.rows, k)
	t.textBytes -= len(k.groups)
	d := t.demands[k.demand]
	if d.rows--; d.rows == 0 {
		delete(t.demands, d.text)
		t.textBytes -= len(d.text)
	}
}

// shrink goes to the first level at which the rows are within the budget, or else to the last.
func (t *Table) shrink() {
	for len(t.rows) > t.budget && t.level < len(levels)-1 {
		next := New(t.dims, t.budget)
		next.level = t.level + 1
		next.absorb(t)
		*t = *next
	}
}

// absorb adds a table of the same or an earlier level. Where its rows join, they go in
// order, since one that comes to 0 on the way forgets its box.
func (t *Table) absorb(other *Table) {
	for b, name := range other.names {
		noteName(t.names, levels[t.level].narrow(b), name)
	}
	keys := maps.Keys(other.rows)
	if other.level < t.level {
		keys = slices.Values(other.keys())
	}
	for k := range keys {
		t.put([]byte(k.demand), t.regroup([]byte(k.groups), levels[other.level]), *other.rows[k])
	}
}

// keys returns those of the rows, in an order that depends on nothing else.
func (t *Table) keys() []key {
	return slices.SortedFunc(maps.Keys(t.rows), func(a, b key) int {
		if a.demand != b.demand {
			return strings.Compare(a.demand, b.demand)
		}
		return cmp.Or(strings.Compare(a.groups, b.groups), strings.Compare(a.cell, b.cell))
	})
}

// Sum returns the table of a whole stream, from those of all its parts and panes. It must not be changed.
func Sum(dims, budget int, tables []*Table) *Table {
	sum := New(dims, budget)
	if len(tables) == 1 && len(tables[0].rows) <= sum.budget {
		return tables[0]
	}
	for _, t := range tables {
		sum.level = max(sum.level, t.level)
	}
	for _, t := range tables {
		sum.absorb(t)
	}
	for k, r := range sum.rows {
		if r.count == 0 {
			sum.drop(k)
		}
	}
	sum.shrink()
	return sum
}

// MemoryBytes returns about how much heap t holds.
func (t *Table) MemoryBytes() int {
	const fixed, perRow, perDemand, perName = 400, 160, 64, 64
	return fixed + t.textBytes + len(t.rows)*(perRow+24*t.dims) + len(t.demands)*perDemand + len(t.names)*perName
}
