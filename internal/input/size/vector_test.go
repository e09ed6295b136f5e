package size

import (
	"fmt"
	"testing"
)

func TestRecordsFlagsAndSettingsReadASizeAlike(t *testing.T) {
	for text, want := range map[string]string{
		"0.5": "0.5 ", "500m": "0.5 ", "2Gi": "2147483648 bytes", "2GiB": "2147483648 bytes", "512 MB": "512000000 bytes",
		"1m30s": "90 seconds", "5min": "300 seconds", "1d12h": "129600 seconds",
	} {
		v, err := ParseCapacity("a=" + text)
		strict, strictErr := ParseStrict([]byte(text))
		_, measure, _ := v.At(1, "a")
		if err != nil || strictErr != nil || fmt.Sprint(strict, " ", measure) != want || v.Values[0].Cmp(strict) != 0 {
			t.Errorf("%s is %v, %v, and in a record %v, %v", text, v, err, strict, strictErr)
		}
	}
	for _, text := range []string{"01:30", "2gi", "8 Mb", "1s1h", "3 kg"} {
		if q, err := ParseStrict([]byte(text)); err == nil {
			t.Errorf("a record's %s is %v", text, q)
		}
	}
}
