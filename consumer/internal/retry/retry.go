// Package retry holds the pauses between tries.
package retry

import (
	"context"
	"time"
)

const (
	// firstPause is short, because most failures are a rebalance or a failover that is over.
	firstPause = 50 * time.Millisecond
	// longestPause bounds how late a worker notices that an outage has ended.
	longestPause = 2 * time.Second
	// maxDoublings reaches longestPause, and keeps the shift from overflowing.
	maxDoublings = 6
)

// Backoff returns the pause after so many failures in a row.
func Backoff(failures int) time.Duration {
	return min(firstPause<<min(failures, maxDoublings), longestPause)
}

// Sleep reports false if ctx ends first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
