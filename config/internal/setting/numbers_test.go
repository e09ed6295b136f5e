package setting

import "testing"

func TestASizeInBytesIsReadInEachSpelling(t *testing.T) {
	for text, want := range map[string]int64{"2e9B": 2e9, "2e+09 B": 2e9, "1_000B": 1000, "2KB": 2000, "2 Mi B": 2 << 20, "1.5GiB": 3 << 29, "2 gb": 2e9, "2s": 0, "0.5B": 0} {
		var got int64
		if err := ByteSize("memory", &got, 1, 1<<40).Set(text); got != want || (err == nil) != (want > 0) {
			t.Errorf("%s: got %d and %v", text, got, err)
		}
	}
}
