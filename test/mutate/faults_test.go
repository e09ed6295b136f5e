package main

import (
	"slices"
	"testing"
)

// Planting them all takes minutes, so this only keeps the list in step with the code.
func TestEveryFaultStillHasItsPlace(t *testing.T) {
	for _, f := range slices.Concat(faults, rules, drops) {
		if _, err := f.planted("../.."); err != nil {
			t.Errorf("%s: %v", f.name, err)
		}
	}
}
