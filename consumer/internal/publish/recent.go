package publish

import (
	"sync"
	"time"

	"stowage/stream"
)

const (
	// maxRecent bounds the memory of recent solves, which lies outside limits.memory.
	maxRecent = 512
	// worthKeeping is the work of a cold solve below which a warm one saves too little.
	worthKeeping = 500 * time.Microsecond
	// steadyPeriod is the longest time between changes for which a stream counts as steady.
	steadyPeriod = 30 * time.Second
)

// A lastSolve is what a stream's last solve left for its next.
type lastSolve struct {
	warm *stream.Warm // nil to start cold
	// sealed is a copy of the stored answer, for when Redis is emptied or full. The streams
	// that are kept here are those whose solves can differ, by a warm start or by the clock.
	sealed []byte

	// These are of its last first answer.
	work   time.Duration // roundTime if it would have used any share
	read   time.Time
	period time.Duration // since the one before, if the stream is steady
}

// after returns l with the figures of another first answer.
func (l lastSolve) after(read time.Time, work time.Duration) lastSolve {
	if l.period = read.Sub(l.read); l.period > steadyPeriod {
		l.period = 0
	}
	l.read, l.work = read, work
	return l
}

// recentSolves remembers the last solves of the streams that take the most work. It is safe
// for concurrent use.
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

// keep stores a stream's last solve. When there is no room, it takes the place of some other,
// chosen at random, unless that one took more work. A known stream stays, since it may be
// cheap only because it started warm.
func (r *recentSolves) keep(name string, last lastSolve) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, known := r.byName[name]
	for other, old := range r.byName {
		if !known && len(r.byName) >= maxRecent && old.work <= last.work && last.work >= worthKeeping {
			delete(r.byName, other)
		}
		break
	}
	if known || len(r.byName) < maxRecent && last.work >= worthKeeping {
		r.byName[name] = last
	}
}
