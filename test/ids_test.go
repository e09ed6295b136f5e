package test

import (
	"strings"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

func TestAnotherFieldAsTheIDIsRefusedUntilARebuild(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	topic := s.AddSource("keyed", "stream: a, id: {field: name}", nil)
	const pod = `{"name":"web","uid":7,"size":0.5}`
	w := s.StartWorker()
	halves(1).check(t, past(s, "items/a", event(topic, 0, "x", pod)))
	stage.Must(t, w.Terminate())
	s.Sources = strings.Replace(s.Sources, "field: name", "field: uid", 1)
	awaitUnready(t, launch(s), "--rebuild")
	order(t, s, "--rebuild", topic)
	halves(1).check(t, past(s, "items/a", event(topic, 0, "x", pod)))
}
