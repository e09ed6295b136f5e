package model

import "testing"

func TestCheckRefusesAFalsePacking(t *testing.T) {
	in := &Instance{Capacity: []int64{10}, Sizes: []int64{4}, Counts: []int64{6}}
	in.Types = append(in.TypesLeft(), BinType{Capacity: []int64{8}, Limit: 2}, BinType{Capacity: []int64{7}, Limit: NoLimit})
	two := []Slot{{0, 2}}
	for name, patterns := range map[string][]Pattern{
		"overfull": {{2, []Slot{{0, 3}}, 0}}, "short": {{2, two, 0}}, "long": {{4, two, 0}},
		"past its limit": {{2, two, 1}, {1, two, 1}}, "of too small a type": {{3, two, 2}},
	} {
		if in.Check(patterns) == nil {
			t.Errorf("a packing that is %s passes", name)
		}
	}
	if err := in.Check([]Pattern{{2, two, 1}, {1, two, 0}}); err != nil {
		t.Error(err)
	}
}
