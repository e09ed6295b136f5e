package config

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"stowage/stream"
)

func manual(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../docs/reference/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestTheManualListsExactlyTheKeysWithTheirDefaults(t *testing.T) {
	documented := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z_.]+)` \\|([^|]*)\\|").FindAllStringSubmatch(manual(t), -1) {
		documented[row[1]] = strings.Trim(row[2], " `")
	}
	seen := map[string]bool{}
	find := func(key string) string {
		if _, found := documented[key]; !found {
			t.Errorf("%s is not in the manual", key)
		}
		seen[key] = true
		return documented[key]
	}
	defaults := Default()
	for _, s := range defaults.settings() {
		key := regexp.MustCompile(`^.+\.tls\.`).ReplaceAllString(s.Key, "tls.")
		if got := find(key); got != s.Get() {
			t.Errorf("the manual gives %s the default %q; it is %q", s.Key, got, s.Get())
		}
	}
	rule := Rule{Match: "*", Rule: stream.Rule{}.WithDefaults()}
	for _, s := range rule.settings() {
		if got, want := find(s.Key), s.Get(); got != want && want != "0" && want != "0s" {
			t.Errorf("the manual gives %s the default %q; it is %q", s.Key, got, want)
		}
	}
	for _, s := range candidateSettings(new(stream.Candidate)) {
		find("candidates." + s.Key)
	}
	for _, s := range new(Source).settings() {
		find("sources." + s.Key)
	}
	for _, key := range []string{"capacity", "fields", "candidates", "candidates.capacity", "candidates.labels", "catalog", "dimensions", "types", "reserve"} {
		find(key)
	}
	for key := range documented {
		if !seen[key] {
			t.Errorf("the manual lists %s, which is not a key", key)
		}
	}
}

func TestTheManualsExamplesLoadWithoutAWarning(t *testing.T) {
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(manual(t), -1)
	if len(examples) == 0 {
		t.Fatal("no example found")
	}
	for _, example := range examples {
		if c := parse(t, example[1]); len(c.Warnings) > 0 {
			t.Errorf("%s: %v", example[1], c.Warnings)
		}
	}
}
