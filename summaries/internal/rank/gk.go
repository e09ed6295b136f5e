package rank

import (
	"math"
	"slices"

	"stowage/internal/codec"
)

// GK is the summary of Greenwald and Khanna, with weights and greedy compression.
//
// It keeps the differences of successive rank bounds in place of their (g, Δ).
// Dropping an entry then hands its hard count up and its easy count down, so the
// bounds ascend by construction, and a repeat of a size that is kept adds no error.
// The least and the greatest size are always kept.
type GK struct{ entries []Entry }

func (g *GK) Insert(batch []Entry, p Precision, scratch *[]Entry) {
	all := g.entries
	if len(batch) > 0 {
		*scratch = merge(*scratch, all, batch)
		all = *scratch
	}
	switch {
	case len(all) <= 2:
	case p.CellBits > 0:
		all = pruneCells(all, p.CellBits)
	default:
		all = pruneRanks(all, p.Slack)
	}
	g.entries = append(g.entries[:0], all...)
}

// trim gives back memory that is mostly unused.
func (g *GK) trim() {
	if cap(g.entries) > 4*len(g.entries)+64 {
		g.entries = slices.Clone(g.entries)
	}
}

// pruneRanks drops, in place, each entry whose neighbours' rank bounds stay within slack.
//
// Between the entry kept last and the next, the number of items below a size is uncertain
// by the running sum of Easy less that of Hard. Dropping an entry adds its Easy to that, so:
//
//	uncertain += e.Easy
//	if uncertain <= slack, drop e: its Hard goes up to the next entry, its Easy down to the last
//	otherwise keep e, with the Hard handed up to it, and take all that Hard off uncertain
//
// Pieces only move up on the hard side and down on the easy side, so the bounds hold. As in
// merge, masks stand in for the branch, and the tests hold it to the plain form.
func pruneRanks(entries []Entry, slack int64) []Entry {
	kept, last := 0, len(entries)-1
	easy := entries[0].Easy // of the entry kept last, with those dropped since
	uncertain := easy - entries[0].Hard
	var hard int64 // of the entries dropped since
	for _, e := range entries[1:last] {
		uncertain += e.Easy
		hard += e.Hard
		keep := (slack - uncertain) >> 63 // all ones, or 0
		entries[kept].Easy = easy
		entries[kept+1].Size, entries[kept+1].Hard = e.Size, hard
		kept -= int(keep)
		uncertain -= hard & keep
		hard &^= keep
		easy = easy&^keep + e.Easy
	}
	entries[kept].Easy = easy
	entries[kept+1] = entries[last]
	entries[kept+1].Hard += hard
	return entries[:kept+2]
}

// pruneCells drops, in place, all but the least and the greatest size of each cell.
func pruneCells(entries []Entry, shift uint) []Entry {
	cell := func(i int) uint64 { return math.Float64bits(entries[i].Size) >> min(shift, 63) }
	kept, last := 0, len(entries)-1
	for i := 1; i < last; i++ {
		if cell(kept) == cell(i+1) {
			entries[kept].Easy += entries[i].Easy
			entries[i+1].Hard += entries[i].Hard
		} else {
			kept++
			entries[kept] = entries[i]
		}
	}
	entries[kept+1] = entries[last]
	return entries[:kept+2]
}

func (g *GK) Entries() []Entry { return g.entries }

func (g *GK) Len() int { return len(g.entries) }

func (g *GK) MemoryBytes() int { return EntryBytes * cap(g.entries) }

func (g *GK) AppendBinary(b []byte) []byte {
	b = codec.AppendAscending(b, len(g.entries), func(i int) float64 { return g.entries[i].Size })
	for _, e := range g.entries {
		b = codec.AppendCount(codec.AppendCount(b, e.Hard), e.Easy)
	}
	return b
}

func (g *GK) Decode(r *codec.Reader) {
	sizes := r.Ascending()
	g.entries = make([]Entry, len(sizes))
	for i, size := range sizes {
		g.entries[i] = Entry{size, r.Count(), r.Count()}
		r.Check(i == 0 || size > sizes[i-1], "a size is listed twice")
	}
}
