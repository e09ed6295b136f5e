package health

import (
	"errors"
	"slices"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestCauseIsListedWhileItLastsAndLoggedAtEachEnd(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	readiness := New(zap.New(core))
	readiness.Await("kafka", "connecting")
	readiness.Report("redis", errors.New("refused"))
	readiness.Report("redis", errors.New("timed out"))
	if got, want := readiness.Causes(), []Cause{{"kafka", "connecting"}, {"redis", "timed out"}}; !slices.Equal(got, want) {
		t.Errorf("the causes are %q", got)
	}

	readiness.Report("kafka", nil)
	readiness.Report("redis", nil)
	var lines []string
	for _, entry := range logs.All() {
		lines = append(lines, entry.Message)
	}
	if len(readiness.Causes()) > 0 || !slices.Equal(lines, []string{"not ready", "recovered"}) {
		t.Errorf("the causes are %q, and the log %q", readiness.Causes(), lines)
	}
}
