package test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
	"stowage/stream"
)

const zonedTypes = `name,price,cpu,memory,zone,arch,taints
small-1,2,4,16,1,arm64,
small-2,2,4,16,2,amd64,
large-1,7,16,64,1,amd64,
large-3,8,16,64,3,amd64,
spot,3,16,64,2,amd64,"spot, old"
`

// ruledWorkloads returns records that use every rule.
func ruledWorkloads(n int) (values []string) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range n {
		rules := []string{`"per_bin": 1`, `"per_bin": 2, "spread": "zone"`, `"requires": {"arch": ["amd64"]}`,
			`"tolerates": ["old", "spot"]`, fmt.Sprintf(`"avoids": ["app-%d"]`, r.IntN(n))}[i%5]
		values = append(values, fmt.Sprintf(`{"size": {"cpu": %d, "memory": %d}, "count": %d, "placement": {"group": "app-%d", %s}}`,
			1+r.IntN(3), 1+r.IntN(12), 1+r.IntN(5), i, rules))
	}
	return values
}

func underRules(e stream.Published) string {
	return fmt.Sprintf("%d items: %v to %v, without rules %+v, %d caveats", e.Items, e.LowerBound, e.Estimate, e.WithoutRules, len(e.Caveats))
}

// awaitRuled waits until the API describes the stream "pods" so, for a query.
func awaitRuled(t *testing.T, w *stage.Worker, query, want string) {
	t.Helper()
	stage.Must(t, w.Await(func() error {
		body, err := w.Expect("/v1/streams/items/pods"+query, http.StatusOK)
		var e stream.Published
		if err == nil {
			err = json.Unmarshal([]byte(body), &e)
		}
		if err == nil && (underRules(e) != want || e.Behind) {
			err = fmt.Errorf("got %s, want %s, and current: %s", underRules(e), want, body)
		}
		return err
	}))
}

func TestTheWorkerAgreesWithEstimateOnRulesThroughAKillARebalanceAndASplitKey(t *testing.T) {
	t.Parallel()
	types, values := stage.File(t, "types.csv", zonedTypes), ruledWorkloads(15)
	dir := t.TempDir()
	stage.Must(t, rig.Build(dir, "estimate"))
	byEstimate := func(values []string) string {
		r := stage.Run(t, "", nil, filepath.Join(dir, "estimate"), "--json", "--placement", "--catalog", types, "--time-limit", "60s",
			stage.File(t, "pods.jsonl", strings.Join(values, "\n")))
		var e stream.Published
		if err := json.Unmarshal([]byte(r.Stdout), &e); err != nil || e.WithoutRules.Estimate >= e.LowerBound {
			t.Fatalf("the rules must bind: %v\n%s%s", err, r.Stdout, r.Stderr)
		}
		return underRules(e)
	}
	s := stage.New(t, stage.Options{Rules: fmt.Sprintf("- {match: pods, catalog: %q, placement: true, removals: true, time_limit: 60s}\n", types)})
	send := func(shift int, values []string) {
		for i, value := range values {
			s.Send("items/pods", int32(i+shift)%s.Partitions, value)
		}
	}
	first := s.StartWorker()
	send(0, values[:8])
	awaitRuled(t, first, "?plan=true", byEstimate(values[:8]))

	second := s.StartWorker()
	send(0, values[8:])
	first.Kill()
	var removals []string
	for _, value := range values[:3] {
		removals = append(removals, `{"op": "remove", `+value[1:])
	}
	send(1, removals) // each on another partition than its arrival
	want := byEstimate(values[3:])
	awaitRuled(t, second, "?plan=true", want)
	awaitRuled(t, second, "", want)
}

func TestRulesFollowIDsThroughUpdatesARestartAndAWhatIf(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2,
		Rules: "- {match: pods, capacity: {cpu: 8}, placement: true, fields: {cpu: cpu, placement: {group: app, per_bin: spec.most}}}\n"})
	topic := s.AddSource("pods", "stream: pods, id: key", nil)
	const apart, together = `{"cpu": 1, "app": "db", "spec": {"most": 1}}`, `{"cpu": 1, "app": "web"}`
	w := s.StartWorker()
	s.Produce(event(topic, 0, "a", apart), event(topic, 0, "b", apart), event(topic, 1, "c", apart), event(topic, 1, "d", apart))
	awaitRuled(t, w, "", "4 items: 4 to 4, without rules &{Estimate:1 LowerBound:1}, 0 caveats")
	awaitRuled(t, w, "?ignore_rules", "4 items: 1 to 1, without rules <nil>, 0 caveats")

	stage.Must(t, w.Terminate())
	s.Produce(event(topic, 0, "a", together), event(topic, 1, "c", ""))
	awaitRuled(t, s.StartWorker(), "", "3 items: 2 to 2, without rules &{Estimate:1 LowerBound:1}, 0 caveats")
}
