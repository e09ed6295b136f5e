package publish

import (
	"sync"
	"time"

	"stowage/stream"
)

const (
	// maxRecent bounds the memory of recent solves, which lies outside limits.memory.
	maxRecent = 512
	// worthKeeping is the cost of a cold solve below which a warm one saves too little.
	worthKeeping = time.Millisecond
)

// A lastSolve is what a stream's last solve left for its next.
type lastSolve struct {
	warm *stream.Warm // nil to start cold
	cost time.Duration
	// sealed is a copy of the catalog's answer, for when Redis is emptied or full. The streams
	// that are kept here are those whose solves can differ, by a warm start or by the clock.
	sealed []byte

	// These are of its last first answer.
	began  time.Time
	period time.Duration // since the one before, or 0
	dear   bool
}

// after returns l with the figures of another first answer, from a summary of so many bytes.
func (l lastSolve) after(began time.Time, cost time.Duration, bytes int) lastSolve {
	if !l.began.IsZero() {
		l.period = began.Sub(l.began)
	}
	l.began, l.cost, l.dear = began, cost, cost > dearSolve && bytes > tinyBytes
	return l
}

// recentSolves remembers the last solves of the streams that are costly. The zero value is
// ready, and safe for concurrent use.
type recentSolves struct {
	mu     sync.Mutex
	byName map[string]lastSolve
}

func (r *recentSolves) get(name string) lastSolve {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.byName[name]
}

func (r *recentSolves) forget(name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.byName, name)
}

// keep stores a stream's last solve. When there is no room, it takes the place of some
// other, chosen at random, unless that one cost more.
func (r *recentSolves) keep(name string, last lastSolve) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, known := r.byName[name]
	// A known stream may be quick only because it started warm, so it stays.
	if last.cost < worthKeeping && (!known || last.warm == nil) {
		delete(r.byName, name)
		return
	}
	if !known && len(r.byName) >= maxRecent {
		for other, old := range r.byName {
			if old.cost > last.cost {
				return
			}
			delete(r.byName, other)
			break
		}
	}
	if r.byName == nil {
		r.byName = map[string]lastSolve{}
	}
	r.byName[name] = last
}
