package ownership

import (
	"testing"
	"time"

	"stowage/consumer/internal/topics"
)

func TestCommitsThatKeepFailingAreToldNowAndThen(t *testing.T) {
	var s status
	start := time.Now()
	check := func(after time.Duration, want bool) {
		t.Helper()
		if got := s.markCommitFailed(start.Add(after)); got != want {
			t.Errorf("a failure after %v warns: %v", after, got)
		}
	}
	check(0, false)
	check(stallAfter, true)
	check(stallAfter+time.Second, false)
	check(stallAfter+recommitInterval, true)
	s.markCommitted(topics.Commit{})
	check(time.Hour, false)
}
