package cli

import (
	"bytes"
	"testing"

	"stowage/internal/input/workload"
	"stowage/stream"
)

func BenchmarkEstimateAMillionSizes(b *testing.B) {
	uniform, _ := workload.Named("uniform")
	var file []byte
	for item := range uniform.Items(1e6, 1) {
		file = append(append(file, item[0].String()...), '\n')
	}
	for b.Loop() {
		e := Estimation{Rule: stream.Rule{Capacity: uniform.Capacity}, Reading: new(Reading)}
		if _, err := e.Run(b.Context(), []string{"-"}, Console{In: bytes.NewReader(file)}); err != nil {
			b.Fatal(err)
		}
	}
}
