//go:build chaos

package chaos

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"time"
)

// A fault is one row of the catalog. None deletes records from Kafka, so none excuses a
// missing one.
type fault struct {
	name string
	// weight is its number of cards in the deck. A fault that ends a broker's process takes
	// several times as long as the others, and so has few.
	weight int

	// strike returns once the fault holds. Undo is nil for a fault that is over at once.
	strike func(*world) (undo func())
	// lasts is the most time for which the fault then holds unchecked.
	lasts time.Duration
	// meanwhile, if set, is what the workers must achieve or show while the fault still
	// holds. The undo waits for it.
	meanwhile func(*world)
	// stalls says that the fault keeps records from their estimates for as long as it holds.
	// The first time that it is dealt, it strikes healthy workers and holds until they show it.
	stalls bool
}

var catalog = slices.Concat(workerFaults, redisFaults, kafkaFaults)

// schedule deals faults from shuffled decks, so that even a short run has many kinds.
func schedule(random *rand.Rand, n int, only string) ([]fault, error) {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return nil, fmt.Errorf("-only: %w", err)
	}
	var deck []fault
	for _, f := range catalog {
		if wanted.MatchString(f.name) {
			deck = append(deck, slices.Repeat([]fault{f}, f.weight)...)
		}
	}
	if len(deck) == 0 {
		return nil, fmt.Errorf("-only: no fault's name matches %q", only)
	}
	var dealt []fault
	for len(dealt) < n {
		random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
		dealt = append(dealt, deck...)
	}
	return dealt[:n], nil
}

// once makes a strike of something that needs no undo.
func once(act func(*world)) func(*world) func() {
	return func(w *world) func() {
		act(w)
		return nil
	}
}
