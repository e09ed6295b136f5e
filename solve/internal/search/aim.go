package search

import "math"

const (
	// usualEpsilon is the gap that the first aim and the patiences are set for.
	usualEpsilon = 0.01
	// finestAim is where aims stop narrowing. The linear programs are no more precise.
	finestAim = 1e-6
	// mostPatience is the most times its usual patience that a search shows.
	mostPatience = 10
)

// Aim returns the gap to work towards: the first of 1%, 0.32%, 0.1% and so on that is not yet
// met. The steps do not depend on an epsilon of 1% or less, which only says when to stop. So a
// solve with a smaller epsilon repeats the one with a larger and goes on, and cannot end wider.
func Aim(epsilon float64, met func(gap float64) bool) float64 {
	aim := max(epsilon, usualEpsilon)
	for aim > finestAim && met(aim) {
		aim /= math.Sqrt(10)
	}
	return aim
}

// Patience returns the work to spend on a gap that is already good enough, given the usual
// work for that. Whoever asks for a smaller epsilon cares more for the last bin.
func Patience(usual, epsilon float64) int64 {
	return int64(usual * min(max(usualEpsilon/epsilon, 1), mostPatience))
}
