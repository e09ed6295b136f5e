package schedule

import (
	"math/rand/v2"
	"testing"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// Lemma (i) of the paper's section on containers: with containers of at most 2γ, no load
// exceeds max(1/2, an even share) + 2ε + 4γ.
func TestRandomThenGreedyBalancesSmallContainers(t *testing.T) {
	const machines, epsilon, gamma = 6, 0.1, 0.001
	r := rand.New(rand.NewPCG(1, 1))
	s := &solver{Problem: Problem{Machines: machines, Hard: &model.Instance{Capacity: make([]int64, 3), Counts: []int64{machines}}}, random: r}
	s.meter, s.epsilon = work.NewMeter(t.Context(), work.Unlimited), epsilon
	var containers []lot
	for total := 0.0; total < machines; {
		size := []float64{gamma * (1 + r.Float64()), 2 * gamma * r.Float64(), gamma * r.Float64()}
		containers, total = append(containers, lot{size: size}), total+size[0]
	}
	b := s.newAssignment()
	s.scatter(b, containers, 1)
	placed := 0
	for _, m := range b.machines {
		placed += len(m.lots)
	}
	if placed != len(containers) || b.peak() > 1+2*epsilon+4*gamma {
		t.Errorf("%d of %d containers are placed, with a peak of %v", placed, len(containers), b.peak())
	}
}
