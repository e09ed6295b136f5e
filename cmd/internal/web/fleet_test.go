package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"go.uber.org/zap"

	"stowage/stream"
)

// fleetReader has two streams of one catalogue. The cheapest mix of fleet-a is two large bins and a small one.
func fleetReader(t testing.TB) *memoryReader {
	rule := stream.Rule{Dimensions: []string{"cpu", "memory"}, Fleet: true, Candidates: []stream.Candidate{
		{Name: "large", Capacity: ruleOf("8,32").Capacity, Price: 3.1, Labels: map[string]string{"arch": "amd64"}},
		{Name: hostileName, Capacity: ruleOf("2,8").Capacity, Price: 1, Labels: map[string]string{"arch": "arm64"}},
		{Name: "scarce", Capacity: ruleOf("4,16").Capacity, Price: 9, Limit: new(int64(1))},
	}}
	m := newMemoryReader()
	m.put(t, "items/fleet-a", rule, items(4, "4", "16"), items(1, "2", "4"))
	m.put(t, "items/fleet-b", rule, items(3, "2", "4"))
	return m
}

func TestAFleetAnswersWhatIfsAndRollUpsInCosts(t *testing.T) {
	handler := New(fleetReader(t), Options{}, zap.NewNop())
	for path, want := range map[string]string{
		"streams/items/fleet-a":                  "200 fleet 7.2",
		"streams/items/fleet-a?types=arch=amd64": "200 fleet 9.3",
		"streams/items/fleet-a?capacity=18,68":   "200 vector_bin_packing 1",
		"rollup/items?match=fleet-*":             "200 fleet 9.3 of 10.2",
		"rollup/items?types=name=large":          "200 fleet 9.3 of 12.4",
		"streams/items/fleet-a?types=arch=arm64": "422 oversize",
		"streams/items/fleet-a?types=name=sc*":   "422 no_fleet",
		"streams/items/fleet-a?types=zone=a":     "400 bad_request",
		"streams/items/fleet-a?types=":           "400 bad_request",
	} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/v1/"+path, nil))
		var body struct {
			Problem, Code string
			Estimate      float64
			Pooled        *stream.Estimate
			Separate      stream.Interval
		}
		must(0, json.Unmarshal(w.Body.Bytes(), &body))
		got := fmt.Sprint(w.Code, " ", body.Problem, " ", body.Estimate)
		if body.Code != "" {
			got = fmt.Sprint(w.Code, " ", body.Code)
		} else if body.Pooled != nil {
			got = fmt.Sprint(w.Code, " ", body.Pooled.Problem, " ", body.Pooled.Estimate, " of ", body.Separate.Upper)
		}
		if got != want {
			t.Errorf("%s: got %s, want %s, in %s", path, got, want, w.Body)
		}
	}
	if got := classify(fmt.Errorf("a: %w", stream.ErrNoFleetFound)).Code; got != codeNoFleetFound || statuses[got] != http.StatusUnprocessableEntity {
		t.Errorf("a fleet that was not found has the code %s", got)
	}
}
