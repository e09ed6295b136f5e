package glob

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, name string
		want          bool
	}{
		{"vm-*", "vm-eu/west/1", true},
		{"vm-*", "vm-", true},
		{"vm-*", "a-vm-1", false},
		{"*/gpu", "eu/west/gpu", true},
		{"caf?", "café", true},
		{"caf??", "café", false},
		{"[ab]", "[ab]", true},
		{"[ab]", "a", false},
		{`a\*`, "a*", true},
		{`a\*`, "ab", false},
		{strings.Repeat("*a", 100) + "b", strings.Repeat("a", 256), false}, // would never end with backtracking
	} {
		if got := Match(c.pattern, c.name); got != c.want {
			t.Errorf("Match(%q, %q) = %v", c.pattern, c.name, got)
		}
	}
}

func FuzzMatchAgreesWithARegularExpression(f *testing.F) {
	f.Add("a*b?c", "axxbbéc")
	f.Add(`*\?*\`, `a?b\`)
	token := regexp.MustCompile(`(?s)\\?.`)
	f.Fuzz(func(t *testing.T, pattern, name string) {
		if !utf8.ValidString(pattern) || !utf8.ValidString(name) || len(pattern) > 200 {
			return
		}
		expression := token.ReplaceAllStringFunc(pattern, func(s string) string {
			switch s {
			case "*":
				return ".*"
			case "?":
				return "."
			case `\`:
				return `\\`
			}
			return regexp.QuoteMeta(strings.TrimPrefix(s, `\`))
		})
		if want := regexp.MustCompile(`(?s)^` + expression + `$`).MatchString(name); Match(pattern, name) != want {
			t.Errorf("Match(%q, %q) = %v", pattern, name, !want)
		}
	})
}
