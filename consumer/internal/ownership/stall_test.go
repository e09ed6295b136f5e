package ownership

import (
	"errors"
	"testing"

	"stowage/consumer/internal/metrics"
)

func TestOnlyAPartitionThatIsKeptFromRecordsIsStalled(t *testing.T) {
	for name, c := range map[string]struct {
		at   func(second int64) observation
		want string
	}{
		"idle":                  {func(int64) observation { return observation{next: 5, stable: 5, high: 5} }, ""},
		"behind, but moving":    {func(s int64) observation { return observation{next: s, stable: 1000, high: 1000} }, ""},
		"in short transactions": {func(s int64) observation { return observation{next: s / 10, stable: s / 10, high: 1 + s} }, ""},
		"with no leader":        {func(int64) observation { return observation{unknown: errors.New("none")} }, metrics.NoLeader},
		"not moving":            {func(s int64) observation { return observation{next: 5, stable: 6 + s, high: 6 + s} }, metrics.NoProgress},
		"behind a transaction":  {func(s int64) observation { return observation{next: 5, stable: 5, high: 6 + s} }, metrics.OpenTransaction},
	} {
		// A stall shows if its cause is the same in every look.
		lasting := ""
		for second := range int64(60) {
			o := c.at(second + 1)
			o.reading = true
			cause, err := o.stall(c.at(second))
			if (err == nil) != (cause == "") {
				t.Fatalf("%s, after %d s: %q, %v", name, second, cause, err)
			}
			if second == 0 {
				lasting = cause
			} else if cause != lasting {
				lasting = ""
			}
		}
		if lasting != c.want {
			t.Errorf("%s: %q", name, lasting)
		}
	}
}
