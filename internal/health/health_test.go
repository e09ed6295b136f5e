package health

import (
	"errors"
	"slices"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestProblemIsListedWhileItLastsAndLoggedAtEachEnd(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	board := NewBoard(zap.New(core))
	board.Await("kafka", "connecting")
	board.Report("redis", errors.New("refused"))
	board.Report("redis", errors.New("timed out"))
	if got, want := board.Problems(), []string{"kafka: connecting", "redis: timed out"}; !slices.Equal(got, want) {
		t.Errorf("the problems are %q", got)
	}

	board.Report("kafka", nil)
	board.Report("redis", nil)
	var lines []string
	for _, entry := range logs.All() {
		lines = append(lines, entry.Message)
	}
	if len(board.Problems()) > 0 || !slices.Equal(lines, []string{"not ready", "recovered"}) {
		t.Errorf("the problems are %q, and the log %q", board.Problems(), lines)
	}
}
