package stream

import (
	"cmp"
	"encoding/json"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
)

const (
	// planBytes bounds a plan as JSON, so that an estimate fits Kafka's default 1 MB.
	planBytes = 640 << 10
	// A pattern lists at least so many of its slots, however many patterns there are.
	minSlots = 64
)

// A draft is a pattern of the solver's, with what it takes to describe it.
type draft struct {
	bracket.Pattern
	sizes [][]float64
	ruled *ruled    // if set, each size is that of one of its classes
	scale float64   // of the instance, if it is a projection
	basis []float64 // of that projection
	load  []float64 // if the solver gave one
	rank  float64   // the greatest comes first
}

// plan describes the solution to users, with vectors in the rule's order.
func (a solution) plan(o order) *Plan {
	capacity := floats(toStored(o, a.capacity))
	drafts := a.drafts(capacity)
	slotBytes := 24 + 20*len(o) // at the most, or nearly
	slots := max(minSlots, planBytes/max(len(drafts), 1)/slotBytes)
	slots = min(slots, planBytes/2/slotBytes)

	plan, room := &Plan{Patterns: []Pattern{}}, planBytes
	for _, d := range drafts {
		if room > 0 {
			pattern := d.describe(o, capacity, slots)
			if a.types != nil {
				pattern.Type = a.types[d.Type].Name
			}
			text, _ := json.Marshal(pattern) // it holds only finite numbers
			if room -= len(text) + 1; room > 0 {
				plan.Patterns = append(plan.Patterns, pattern)
				continue
			}
		}
		plan.Omitted += d.Count
	}
	return plan
}

func (a solution) drafts(capacity []float64) []draft {
	var drafts []draft
	idle := a.machines
	for _, plan := range a.plans {
		for i, pattern := range plan.Patterns {
			d := draft{Pattern: pattern, sizes: plan.Sizes, ruled: a.ruled, rank: float64(pattern.Count)}
			if a.ruled == nil {
				d.scale, d.basis = a.Hard[plan.Instance].Scale, a.Hard[plan.Instance].Basis
			}
			if a.loads != nil {
				d.load, d.rank = a.loads[i], share(a.loads[i], capacity)
			}
			drafts, idle = append(drafts, d), idle-pattern.Count
		}
	}
	if idle > 0 {
		drafts = append(drafts, draft{Pattern: bracket.Pattern{Count: idle}})
	}
	slices.SortStableFunc(drafts, func(x, y draft) int { return cmp.Compare(y.rank, x.rank) })
	return drafts
}

// share returns the largest part of a capacity that a size takes.
func share(size, capacity []float64) float64 {
	var largest float64
	for d := range size {
		largest = max(largest, size[d]/capacity[d])
	}
	return largest
}

// describe lists the largest slots of the pattern, and sums up the rest as small.
func (d draft) describe(o order, capacity []float64, slots int) Pattern {
	all := make([]Slot, len(d.Slots))
	for i, slot := range d.Slots {
		all[i] = Slot{Size: d.sizes[slot.Size], Count: slot.Count}
		if d.ruled != nil {
			all[i].Group = d.ruled.Classes[slot.Size].Group
		}
	}
	slices.SortStableFunc(all, func(x, y Slot) int { return cmp.Compare(share(y.Size, capacity), share(x.Size, capacity)) })

	small := make([]quantity.Total, len(o))
	if !d.Sand.IsZero() {
		addSlot(small, Slot{Size: d.sand(capacity, all), Count: 1})
	}
	pattern := Pattern{Count: d.Count, Slots: all[:min(slots, len(all))]}
	for _, slot := range all[len(pattern.Slots):] {
		addSlot(small, slot)
	}
	if sums := sumsOf(small); slices.Max(sums) > 0 {
		pattern.Small = fromStored(o, sums)
	}
	load := small
	for i, slot := range pattern.Slots {
		addSlot(load, slot)
		pattern.Slots[i].Size = fromStored(o, slot.Size)
	}
	if d.load == nil {
		d.load = sumsOf(load)
	}
	pattern.Load = fromStored(o, d.load)
	if d.scale != 0 {
		// The solver checked the shares exactly; multiplying them out may round past a full bin.
		for k, limit := range fromStored(o, capacity) {
			pattern.Load[k] = min(pattern.Load[k], limit)
		}
	}
	return pattern
}

// sand returns the pattern's share of the sand in the units of the items. In a
// projection it is a share of a bin, and takes that much of every dimension. On a machine
// it is the rest of the load, which allows for the job that passes the share.
func (d draft) sand(capacity []float64, slots []Slot) []float64 {
	if d.load != nil {
		rest := make([]quantity.Total, len(capacity))
		addSlot(rest, Slot{Size: d.load, Count: 1})
		for _, slot := range slots {
			addSlot(rest, Slot{Size: slot.Size, Count: -slot.Count})
		}
		return []float64{max(0, rest[0].Float64())}
	}
	if d.scale == 0 {
		return []float64{d.Sand.Float64()}
	}
	size := make([]float64, len(capacity))
	for k := range size {
		size[k] = d.Sand.Float64() / d.scale * d.basis[k]
	}
	return size
}

func addSlot(sums []quantity.Total, slot Slot) {
	for d, size := range slot.Size {
		sums[d].Add(exactly(size), slot.Count)
	}
}

func sumsOf(totals []quantity.Total) []float64 {
	sums := make([]float64, len(totals))
	for d := range sums {
		sums[d] = totals[d].Float64()
	}
	return sums
}
