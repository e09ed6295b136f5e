package test

import (
	"fmt"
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

func TestARemovalThatCompactionTookIsALossOnceItsKeyHasASecondID(t *testing.T) {
	t.Parallel()
	for next, want := range map[int]facts{1: halves(1), 2: halves(2).afterALoss()} {
		t.Run(fmt.Sprint("uid=", next), func(t *testing.T) {
			t.Parallel()
			s, kafka := mockStage(t, stage.Options{Partitions: 1})
			topic := s.AddSource("keyed", "stream: a, id: {field: uid}", map[string]*string{"cleanup.policy": new("compact")})
			w := s.StartWorker()
			halves(1).check(t, past(s, "items/a", event(topic, 0, "web", `{"uid":1,"size":0.5}`)))
			stage.Must(t, w.Terminate())
			pod := fmt.Sprintf(`{"uid":%d,"size":0.5}`, next)
			for _, value := range []string{`{"uid":1,"op":"remove"}`, pod, pod} {
				s.Produce(event(topic, 0, "web", value))
			}
			kafka.Compact()
			s.StartWorker()
			want.check(t, past(s, "items/a", event(topic, 0, "web", pod)))
		})
	}
}
