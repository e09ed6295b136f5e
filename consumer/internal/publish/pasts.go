package publish

import (
	"sync"
	"time"

	"stowage/stream"
)

const (
	// maxPasts bounds the memory of warm starts, which lies outside the summaries' budget.
	maxPasts = 512
	// worthKeeping is the cost of a cold solve below which a warm one saves too little.
	worthKeeping = time.Millisecond
)

// A past is what a stream's last solve left for its next.
type past struct {
	warm *stream.Warm // nil to start cold
	cost time.Duration
}

// pasts remembers the last solves of the streams that are costly. The zero value is
// ready, and safe for concurrent use.
type pasts struct {
	mu     sync.Mutex
	byName map[string]past
}

func (ps *pasts) get(name string) past {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	return ps.byName[name]
}

func (ps *pasts) slow(name string) bool { return ps.get(name).cost > slowSolve }

func (ps *pasts) warm(name string) *stream.Warm {
	if warm := ps.get(name).warm; warm != nil {
		return warm
	}
	return new(stream.Warm)
}

// keep stores a stream's past. When there is no room, it takes the place of some other,
// chosen at random, unless that one cost more.
func (ps *pasts) keep(name string, p past) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	_, known := ps.byName[name]
	if p.cost < worthKeeping && (!known || p.warm == nil) {
		delete(ps.byName, name)
		return
	}
	if !known && len(ps.byName) >= maxPasts {
		for other, old := range ps.byName {
			if old.cost > p.cost {
				return
			}
			delete(ps.byName, other)
			break
		}
	}
	if ps.byName == nil {
		ps.byName = map[string]past{}
	}
	ps.byName[name] = p
}
