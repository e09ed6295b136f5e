package cluster

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"stowage/internal/input/kube"
	"stowage/internal/testkit/clusters"
	"stowage/stream"
)

// FuzzObjects reads any objects, a line each. They get a fleet that holds every pod, or an error that is the input's.
func FuzzObjects(f *testing.F) {
	for seed := range uint64(20) {
		f.Add(bytes.Join(clusters.Small(seed).Objects(), []byte("\n")), seed%2 == 0)
	}
	f.Fuzz(func(t *testing.T, text []byte, withCatalog bool) {
		lines := slices.DeleteFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool {
			_, err := kube.Parse(line)
			return err != nil
		})
		q := question(t, lines, map[bool]string{true: string(clusters.Small(0).Catalog())}[withCatalog])
		q.Effort, q.Plan = time.Millisecond, true
		a, err := Estimate(t.Context(), q)
		if err != nil {
			if stream.ReasonOf(err) == "" && !errors.Is(err, stream.ErrNoFleet) && !errors.Is(err, stream.ErrNoFleetFound) && !errors.As(err, new(*stream.SettingError)) {
				t.Fatal(err)
			}
			return
		}
		if _, bins := fleetOf(t, &a); int64(len(bins)) != a.Items || a.LowerBound > a.Estimate.Estimate {
			t.Fatalf("placed %d pods of %d, for [%v, %v]", len(bins), a.Items, a.LowerBound, a.Estimate.Estimate)
		}
	})
}
