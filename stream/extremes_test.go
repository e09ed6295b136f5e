package stream

import (
	"math/rand/v2"
	"testing"

	"stowage/quantity"
)

func TestAStreamRestoresLongAfterADimensionFellIdle(t *testing.T) {
	rule := Rule{Capacity: ones(2), Budget: 4}
	s, err := New(Items, rule)
	if err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(1, 1))
	gpu := quantity.New(1, -1)
	for i := range 2000 {
		if err := s.Add(quantity.New(1e8+r.Uint64N(1e8), -9), gpu); err != nil {
			t.Fatal(err)
		}
		gpu = quantity.Quantity{}
		stored, _ := s.AppendBinary(nil)
		if _, err := Decode(stored, rule); err != nil {
			t.Fatalf("after %d items: %v", i+1, err)
		}
	}
}
