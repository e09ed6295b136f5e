package test

import (
	"fmt"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

func TestAWatchOfPodsReplacesWhatItsLastRunSent(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: "  - {capacity: {cpu: 4}}\n"})
	s.StartWorker()
	pod := func(change, name string, cpu int) string {
		return fmt.Sprintf(`{"type": %q, "object": {"kind": "Pod", "metadata": {"name": %q}, "spec": {"containers": [{"resources": {"requests": {"cpu": %d}}}]}}}`, change, name, cpu)
	}
	flags := []string{"--topic", "items", "--stream", "pods", "--columns", "cpu", "--follow", "-"}
	facts{items: 3, total: "9", optimum: 3}.check(t,
		produceAndWait(t, s, pod("ADDED", "a", 3)+pod("ADDED", "b", 3)+pod("ADDED", "c", 1)+pod("MODIFIED", "c", 3), flags...))
	// b was deleted while the pipe was down.
	facts{items: 2, total: "4", optimum: 1}.check(t,
		produceAndWait(t, s, pod("ADDED", "a", 3)+pod("ADDED", "c", 3)+pod("ADDED", "d", 1)+pod("DELETED", "c", 3), flags...))
}

func TestAWatchGivesARuleTheGPUsOfItsPodsOrACaveat(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: "  - {match: with, capacity: {cpu: 8, memory: 1Gi, gpu: 1}}\n  - {capacity: {cpu: 8, memory: 1Gi}}\n"})
	s.StartWorker()
	var events string
	for name, gpus := range map[string]int{"a": 1, "b": 1, "c": 0} {
		events += fmt.Sprintf(`{"type": "ADDED", "object": {"kind": "Pod", "metadata": {"name": %q},
			"spec": {"containers": [{"resources": {"requests": {"cpu": 1, "nvidia.com/gpu": %d}}}]}}}`, name, gpus)
	}
	facts{items: 3, total: "3 0 2", optimum: 2}.check(t, produceAndWait(t, s, events, "--stream", "with", "--follow"))
	if e := produceAndWait(t, s, events, "--stream", "without", "--follow"); e.Items != 3 || e.Complete || e.Marks() != "unmodelled_resource 2" {
		t.Errorf("a rule with no GPUs gave %v", e)
	}
}
