package stream

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stowage/quantity"
)

// An order gives, for each dimension as the rule lists it, its place in the summary.
// Summaries hold named dimensions sorted by name, so that parts stored under rules
// that list them differently still line up.
type order []int

func sortedOrder(names []string, dims int) order {
	sorted := slices.Sorted(slices.Values(names))
	places := make(order, dims)
	for d := range places {
		places[d] = d
		if len(names) > 0 {
			places[d] = slices.Index(sorted, names[d])
		}
	}
	return places
}

// toStored returns values, which are in the rule's order, in the summary's.
func toStored[T any](o order, values []T) []T {
	if len(values) == 0 {
		return nil
	}
	stored := make([]T, len(o))
	for d, place := range o {
		stored[place] = values[d]
	}
	return stored
}

// fromStored is the inverse of toStored.
func fromStored[T any](o order, stored []T) []T {
	values := make([]T, len(o))
	for d, place := range o {
		values[d] = stored[place]
	}
	return values
}

// arrange returns a capacity, whose values may be named, in the order of a stream's dimensions.
func arrange(names []string, capacity []quantity.Quantity, want []string, dims int) ([]quantity.Quantity, error) {
	if len(capacity) != dims || len(names) > 0 && (len(names) != dims || !sameNames(names, want)) {
		return nil, fmt.Errorf("it has %s, and the stream has %s", describe(names, len(capacity)), describe(want, dims))
	}
	if len(names) == 0 {
		return capacity, nil
	}
	arranged := make([]quantity.Quantity, dims)
	for d, name := range want {
		arranged[d] = capacity[slices.Index(names, name)]
	}
	return arranged, nil
}

// sameNames reports whether two lists hold the same names, in any order.
func sameNames(a, b []string) bool {
	return slices.Equal(a, b) || slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// describe names a set of dimensions in a message.
func describe(names []string, dims int) string {
	switch {
	case len(names) > 0:
		return "the dimensions " + strings.Join(names, ", ")
	case dims == 1:
		return "1 dimension"
	}
	return strconv.Itoa(dims) + " dimensions"
}

// label names dimension d in a message.
func label(names []string, dims, d int) string {
	switch {
	case len(names) > 0:
		return names[d]
	case dims == 1:
		return "size"
	}
	return "dimension " + strconv.Itoa(d+1)
}

// labelled returns a size with the name of its dimension, for a message.
func labelled(names []string, dims, d int, size fmt.Stringer) string {
	if len(names) == 0 && dims > 1 {
		return fmt.Sprintf("%v in %s", size, label(names, dims, d))
	}
	return fmt.Sprintf("%s %v", label(names, dims, d), size)
}

// significant returns a capacity as it is used: without digits past the 15th.
func significant(capacity []quantity.Quantity) []quantity.Quantity {
	cut := slices.Clone(capacity)
	for d, value := range cut {
		cut[d] = value.Truncate(value.Unit())
	}
	return cut
}

func floats(values []quantity.Quantity) []float64 {
	if len(values) == 0 {
		return nil
	}
	converted := make([]float64, len(values))
	for d, value := range values {
		converted[d] = value.Float64()
	}
	return converted
}
