package model

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

const (
	// Each piece is tried shuffleRounds times, with one of its shuffleReach neighbours in bulk.
	// Pieces further apart seldom fit each other's place.
	shuffleRounds = 4
	shuffleReach  = 8
)

// Shuffle swaps pieces of like size between bins, wherever both still fit. It changes the patterns
// in place, and leaves those of several bins alone. A class may end up in two slots of a bin.
func (in *Instance) Shuffle(patterns []Pattern, random *rand.Rand) {
	type place struct {
		slot *Slot
		room *Room
	}
	var places []place
	for i, p := range patterns {
		if p.Count > 1 {
			continue
		}
		room := in.Room(p.Type, p.Slots...)
		patterns[i].Slots = slices.Clone(p.Slots)
		for j := range p.Slots {
			if slot := &patterns[i].Slots[j]; slot.Count == 1 {
				places = append(places, place{slot, &room})
			}
		}
	}
	bulk := in.Bulk()
	slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(bulk[a.slot.Class], bulk[b.slot.Class]) })
	for range shuffleRounds * len(places) {
		i := random.IntN(len(places))
		a, b := places[i], places[min(i+1+random.IntN(shuffleReach), len(places)-1)]
		a.room.Add(a.slot.Class, -1)
		b.room.Add(b.slot.Class, -1)
		if a.room.Admits(b.slot.Class) && b.room.Admits(a.slot.Class) {
			a.slot.Class, b.slot.Class = b.slot.Class, a.slot.Class
		}
		a.room.Add(a.slot.Class, 1)
		b.room.Add(b.slot.Class, 1)
	}
}
