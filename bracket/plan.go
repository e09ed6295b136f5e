package bracket

import "stowage/quantity"

// A Plan places one hard instance in bins or on machines. It has its own list of
// slot sizes, because the solver may round neighbouring classes up to one.
type Plan struct {
	// Instance is the index, in Bracket.Hard, of the instance that is placed.
	Instance int
	// Sizes are the slots' sizes, in the user's units even for a projection.
	Sizes [][]float64
	// SlotOf gives, for each class of the instance, the index in Sizes of the slot that
	// it takes. The patterns hold exactly as many slots of a size as pieces take it.
	SlotOf []int
	// SandSlot, unless it is -1, is the slot that each item of the sand takes. It is
	// used when the items in a bin are limited, and then no pattern has a share of sand.
	SandSlot int
	Patterns []Pattern
}

// A Pattern is the contents of Count like bins or machines.
type Pattern struct {
	Count int64
	Slots []Slot
	// Type is that of the bins, in a fleet.
	Type int
	// Sand is each bin's share of the sand. A bin takes items of the sand while their
	// sum is below its share; it has room for the one that passes it. The shares cover
	// all the sand, but for items of size 0, which may go into any bin.
	Sand quantity.Quantity
}

// A Slot is room for Count pieces of Plan.Sizes[Size].
type Slot struct {
	Size  int
	Count int64
}
