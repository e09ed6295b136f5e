package worker

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// garbageBytes is the room for garbage that PaceCollector aims at.
const garbageBytes = 96 << 20

// PaceCollector adjusts the process's GOGC until ctx ends. Go's default lets the heap grow
// to twice what is live. But a worker's garbage follows its traffic and not its streams:
// with few it would collect too often, and with many it would double its memory.
func PaceCollector(ctx context.Context) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent, ticks := 100, time.Tick(time.Second); ; {
		metrics.Read(live)
		if next := gcPercent(live[0].Value.Uint64()); next != percent {
			percent = next
			debug.SetGCPercent(percent)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// gcPercent moves in steps, because a change stops the world.
func gcPercent(liveBytes uint64) int {
	const step, least, most = 50, 50, 200
	return int(min(max(100*garbageBytes/(liveBytes+1)/step*step, least), most))
}
