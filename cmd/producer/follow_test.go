package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func podEvent(kind, name string, cpu int) string {
	namespace, name, _ := strings.Cut(name, "/")
	phase := "Running"
	if cpu == 0 {
		phase = "Succeeded"
	}
	return fmt.Sprintf(`{"type":%q,"object":{"kind":"Pod","metadata":{"namespace":%q,"name":%q},
		"spec":{"containers":[{"resources":{"requests":{"cpu":"%d"}}}]},"status":{"phase":%q}}}`+"\n", kind, namespace, name, cpu, phase)
}

// A replay counts the items of each stream and size, as workers would.
type replay struct {
	*broker
	read  int64
	parts map[replayed]int64
}

type replayed struct {
	stream    string
	partition int32
	cpu       int
}

func (r *replay) take(record *kgo.Record) {
	value := struct {
		Op    string
		Size  []int
		Count int64
	}{Count: 1}
	if err := json.Unmarshal(record.Value, &value); err != nil {
		r.t.Fatal(err)
	}
	r.read++
	if value.Op == "" {
		r.parts[replayed{string(record.Key), record.Partition, value.Size[0]}] += value.Count
		return
	}
	maps.DeleteFunc(r.parts, func(p replayed, _ int64) bool {
		return p.stream == string(record.Key) && p.partition == record.Partition
	})
}

func (r *replay) counts() map[string]int64 {
	counts := map[string]int64{}
	for p, n := range r.parts {
		counts[fmt.Sprint(p.stream, ":", p.cpu)] += n
	}
	return counts
}

func (r *replay) catchUp() map[string]int64 {
	for _, record := range r.next(int(r.stored(itemsTopic) - r.read)) {
		r.take(record)
	}
	return r.counts()
}

func TestAWatchLeavesExactlyTheLivePodsThroughRestarts(t *testing.T) {
	for _, byNamespace := range []bool{false, true} {
		t.Run(fmt.Sprint("by namespace ", byNamespace), func(t *testing.T) {
			r := &replay{broker: newBroker(t), parts: map[replayed]int64{}}
			flags := "--follow - --stream all"
			if byNamespace {
				flags = "--follow - --stream-column namespace --state " + filepath.Join(t.TempDir(), "state")
			}
			random, pods := rand.New(rand.NewPCG(1, 2)), map[string]int{"keep/on": 1}
			churn := func() (events string) {
				for range 60 {
					name, cpu := fmt.Sprintf("n%d/p%d", random.IntN(8), random.IntN(2)), random.IntN(4)
					switch _, alive := pods[name]; {
					case !alive:
						events, pods[name] = events+podEvent("ADDED", name, cpu), cpu
					case random.IntN(3) == 0:
						events, pods[name] = events+podEvent("MODIFIED", name, cpu), cpu
					default:
						events += podEvent("DELETED", name, pods[name])
						delete(pods, name)
					}
				}
				return events
			}
			for run := range 5 {
				churn() // while the pipe is down
				list := ""
				for name, cpu := range pods {
					list += podEvent("ADDED", name, cpu)
				}
				if result := r.produce(list+`{"type":"BOOKMARK","object":{"kind":"Pod"}}`+churn(), flags); result.code != 0 {
					t.Fatalf("%+v", result)
				}
				want := map[string]int64{}
				for name, cpu := range pods {
					stream, _, _ := strings.Cut(name, "/")
					if !byNamespace {
						stream = "all"
					}
					if cpu > 0 {
						want[fmt.Sprint(stream, ":", cpu)]++
					}
				}
				if got := r.catchUp(); !maps.Equal(got, want) {
					t.Fatalf("after run %d the streams hold %v; the cluster has %v", run, got, want)
				}
			}
		})
	}
}

func TestAWatchIsSentWhileItRunsAndABrokenListIsNot(t *testing.T) {
	r := &replay{broker: newBroker(t), parts: map[replayed]int64{}}
	stdin, pipe := io.Pipe()
	done := r.start(t.Context(), stdin, "--follow --stream all -")
	for _, step := range []struct {
		events string
		want   int64
	}{
		{podEvent("ADDED", "a/x", 2) + podEvent("ADDED", "a/y", 2), 2},
		{podEvent("DELETED", "a/x", 2), 1},
	} {
		fmt.Fprint(pipe, step.events)
		for r.counts()["all:2"] != step.want {
			r.take(r.next(1)[0])
		}
	}
	fmt.Fprint(pipe, `{"type":"ERROR","object":{"kind":"Status","message":"too old resource version"}}`)
	if result := <-done; result.code != 1 || !strings.Contains(result.stderr, "too old") {
		t.Errorf("%+v", result)
	}
	result := r.produce(podEvent("ADDED", "a/z", 3)+`{"type":"ADDED","obj`, "--follow --stream all -")
	if got := r.catchUp(); result.code != 1 || !maps.Equal(got, map[string]int64{"all:2": 1}) {
		t.Errorf("a list that was cut short left %v: %+v", got, result)
	}
}
