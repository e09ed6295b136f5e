package size

import (
	"fmt"
	"math/big"
	"testing"
	"time"

	"stowage/quantity"
)

func TestUnitsAreReadOrRefusedWhole(t *testing.T) {
	for text, want := range map[string]string{
		"1h 2min 3.5s": "3723.5 seconds", "PT2M": "120 seconds", "2 days, 1:00:00": "176400 seconds", "1-02:30": "95400 seconds",
		"1.5 GiB": "1610612736 bytes", "2kb": "2000 bytes", "3 09/16": "3.5625 ",
		"5m": "", "5 m": "", "5": "", "3s 2h": "", "1GB 1MB": "", "1:61": "", "1:2:3:4": "", "1/2": "", "3 5/4": "", "1s2": "", "4xl": "",
	} {
		got := ""
		if q, measure, ok := ParseUnits(text, quantity.Parse); ok {
			got = fmt.Sprint(q, " ", measure)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

// FuzzUnits holds durations to package time, and checks that no text panics.
func FuzzUnits(f *testing.F) {
	f.Add(int64(5_400_250_000_001), "1-02:03:04.5")
	f.Fuzz(func(t *testing.T, nanoseconds int64, text string) {
		ParseUnits(text, quantity.Parse)
		written := time.Duration(nanoseconds).String()
		if q, _, ok := ParseUnits(written, quantity.Parse); nanoseconds >= 0 && (!ok || q.Rat().Cmp(big.NewRat(nanoseconds, 1e9)) != 0) {
			t.Fatalf("%s was read as %v", written, q)
		}
	})
}
