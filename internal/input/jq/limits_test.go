package jq

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/itchyny/gojq"
)

// The values that the programs below work on. Each is within the limits.
const large = `
def text: "a" * 400000;
def array: [range(50000)];
def object: array | map({(tostring): 1}) | add;
def shared: reduce range(60) as $i (1; [., .]);
def sharedObject: reduce range(60) as $i (1; {a: ., b: .});
def deep: reduce range(50000) as $i (1; [.]);
def again(f): . as $v | range(40000) | $v | f | empty;
`

// Each takes minutes or gigabytes in plain gojq, in fewer steps than the limit on steps.
var runaways = []string{
	`text | [scan("a*b|a")]`, `text | test("(a|aa){1000}b")`, `text | again(test("b"))`, `text | again(gsub("b"; "a"))`,
	`text | [match("(a)?" * 2000; "g")]`, `"" | test("\\pL{1000}" * 1000)`, `range(40000) as $i | "" | test("(?i)[B-\\x{1e942}]\($i)") | empty`,
	`reduce range(200) as $i ("x"; @base64)`, `reduce range(60) as $i ("\""; @json)`, `reduce range(60) as $i ("'"; @sh)`,
	`reduce range(60) as $i ("\""; [.] | @csv)`, `reduce range(60) as $i ("\\"; [.] | @tsv)`, `reduce range(200) as $i ("x"; format("base64"))`,
	`reduce range(200) as $i ("x"; @base64 "\(.)")`, `text | again(@uri)`, `text | again(@html)`, `text | again(@base64d)`, `text | again(@urid)`,
	`"a" * 6e7 | explode`, `"a" * 6e7 | split("")`, `"a" * 6e7 / ""`, `"[" + "[]," * 5e6 + "1]" | fromjson`, `0 | strftime("%1000Y" * 1e6)`,
	`array | again(implode)`, `text as $t | array | join($t)`, `text as $t | array | map($t) | add`, `array as $a | $a | map($a) | transpose`,
	`text | again(length)`, `text | again(.[5])`, `text | again(first)`, `text | again(.[1:])`, `text | again(.[1 + 1:])`, `text | again(ascii_upcase)`,
	`text | again(getpath([0]))`, `text | again({(.): 1})`, `text | again(index("b"))`, `text | indices("a" * 200000)`, `text | again(contains("b"))`,
	`shared == shared`, `[shared, shared] | sort`, `[shared, shared] | unique`, `[shared, shared] | min`, `[shared, shared] | group_by(.)`,
	`[shared] - [shared]`, `shared | contains(shared)`, `shared | inside(shared)`, `[shared] | bsearch(shared)`, `[shared] | .[[shared]]`,
	`shared | IN(shared)`, `shared | flatten(100)`, `shared | @text`, `shared | del(.[0])`, `shared | .[0] |= empty`, `shared | INDEX(.)`,
	`sharedObject * sharedObject`, `deep | tojson`, `deep == deep`, `deep | [paths]`, `deep`, `null | setpath([limit(50000; repeat(0))]; 1)`,
	`array - (array | map(-.))`, `array | contains(.)`, `array | again(reverse)`, `array | again(sort)`, `array | again(.[0] = 1)`,
	`array | again(.[0:1] | .[0] = 1)`, `array | again(first(.[]))`, `array | again(any)`, `array | def f: .[] as $x | f; f`,
	`array | again(.[1:2] = [])`, `[[]] | .[0:1][0][4e8] = 1`, `[] | pick(.[4e8])`, `fromstream([[4e8], 1], [[0]])`,
	`object | again(keys)`, `object | again(.a = 1)`, `object | again(. == {})`, `[object, (array[] | {})] | max`,
	`text | again(.a?)`, `text | again(.[]?)`, `[object] | again(.a?)`, `object | again(.[0]?)`, `[object] | again(try has("a"))`,
	`reduce range(40) as $i (3; . * .)`, `"9" * 1e7 | tonumber`, `"9" * 1e6 | fromjson | . + 1`, `jn(1e10; 1e10)`, `yn(1e10; 1e11)`,
}

func TestLimitsHoldInsideBuiltins(t *testing.T) {
	for _, text := range runaways {
		// Steps alone would end some of these too, but only after minutes.
		if _, err := run(t, large+"try ("+text+") catch 1", `null`, Limits{}); !errors.Is(err, ErrLimit) || strings.Contains(err.Error(), "steps") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

// BenchmarkRunaway shows how long each takes to meet its limit.
func BenchmarkRunaway(b *testing.B) {
	for _, text := range runaways {
		b.Run(text, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = run(b, large+text, `null`, Limits{})
			}
		})
	}
}

// A large input allows so many steps that what they keep would be gigabytes.
func TestStepsThatKeepMemoryMeetItsLimit(t *testing.T) {
	input := `"` + strings.Repeat("a", 1<<20) + `"`
	for _, text := range []string{`def f: f, 1; f`, `[range(1e9) | {a: .}]`} {
		if _, err := run(t, text, input, Limits{}); !errors.Is(err, ErrLimit) || !strings.Contains(err.Error(), "memory") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestALargeRecordCanBeWorkedThroughOnce(t *testing.T) {
	const words = 80_000
	input := `"` + strings.Repeat("wörd ", words) + `"`
	for _, text := range []string{
		`[scan("\\S+")] | length`, `[splits(" +")] | length - 1`, `gsub("\\S+ "; "x") | length`, `[match("(?<w>w)(.)"; "g")] | last.offset / 5 + 1`,
		`split(" ")[1:] | map(length) | sort | length`, `split(" ")[1:] | .[] |= 1 | add`, `split(" ")[1:] | tojson | fromjson | length`,
		`[split(" ")[1:][] | {a: [.]}] | [.. | .a? // empty | .[0]] | length`,
		`@base64 | @base64d | indices(" ") | length`, `split(" ")[1:] | with_entries(.key |= tostring) | map_values(1) | add`,
	} {
		if got, err := run(t, text, input, Limits{}); got != fmt.Sprint(words) || err != nil {
			t.Errorf("%s gives %s, %v", text, got, err)
		}
	}
}

func TestWhatARunIsChargedDoesNotDependOnEarlierRuns(t *testing.T) {
	program, err := Compile(`. as $n | range($n) as $i | "abc" | test("b{50}\($i % 40)"), ({a: [1], b: "x", c: $i} | .a[1] = 2 | tojson)`, Limits{})
	if err != nil {
		t.Fatal(err)
	}
	charged := map[int][3]float64{}
	for _, n := range []int{3, 4000, 3, 1, 4000, 3} {
		if err := program.Run(Input{Value: n}, func(any) error { return nil }); err != nil {
			t.Fatal(err)
		}
		m := program.meter
		now := [3]float64{float64(m.steps), m.work, m.memory}
		if before, ran := charged[n]; ran && before != now {
			t.Errorf("%d was charged %v, and later %v", n, before, now)
		}
		charged[n] = now
	}
}

// outcomes returns the outputs of a program, and its error if it has one.
func outcomes(t *testing.T, text string, input, key any) (metered, plain string) {
	t.Helper()
	show := func(v any) string {
		b, _ := gojq.Marshal(v)
		return string(b) + " "
	}
	program, err := Compile(text, Limits{})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	err = program.Run(Input{Value: input, Key: key}, func(v any) error {
		metered += show(v)
		return nil
	})
	if errors.Is(err, ErrLimit) {
		t.Skip(err)
	}
	if err != nil {
		metered += err.Error()
	}
	query, _ := gojq.Parse(text)
	code, _ := gojq.Compile(query, gojq.WithVariables([]string{"$key"}))
	outputs := code.Run(input, key)
	for v, more := outputs.Next(); more; v, more = outputs.Next() {
		if err, failed := v.(error); failed {
			return metered, plain + shorten(err).Error()
		}
		plain += show(v)
	}
	return metered, plain
}

func TestEveryBuiltinGivesWhatItDoesInPlainGojq(t *testing.T) {
	var values []any
	if err := json.Unmarshal([]byte(`[null, 2, -1, "a", "ab a", [], [1, "a"], [[0], [2, 1]], {"a": [1], "start": 0, "end": 1}]`), &values); err != nil {
		t.Fatal(err)
	}
	all, _ := gojq.Parse("builtins[]")
	builtins := all.Run(nil)
	for v, more := builtins.Next(); more; v, more = builtins.Next() {
		name, arity, _ := strings.Cut(v.(string), "/")
		if impure[name] != "" || name == "builtins" || strings.HasPrefix(name, "fromdate") || name == "until" {
			continue
		}
		call := name + map[string]string{"1": "($a)", "2": "($a; $b)", "3": "($a; $b; null)", "4": "($a; $b; .; .)"}[arity]
		t.Run(v.(string), func(t *testing.T) {
			text := `.[] as $a | (1, "g", [0]) as $b | .[] | try limit(3; ` + call + `) catch .`
			if metered, plain := outcomes(t, text, values, nil); metered != plain {
				t.Errorf("it gives\n%s\nand plain gojq\n%s", metered, plain)
			}
		})
	}
}

func FuzzPatternsMatchAsInPlainGojq(f *testing.F) {
	for _, pattern := range []string{
		``, `a*`, `^a`, `(?m)^.`, `\b`, `\Ba`, `$`, `(a)|(?<n>b)`, `a*?`, `|a`, `a|`, `(?<x>é+)(\s)?`, `\Qa.`, `.`, `(`, `[^a]*`, `A`,
	} {
		for _, flags := range []string{"", "g", "gim", "x"} {
			f.Add("aab ééa.\nba  a", pattern, flags)
			f.Add("", pattern, flags)
		}
	}
	f.Fuzz(func(t *testing.T, text, pattern, flags string) {
		const program = `$key as [$re, $f] | test($re; $f), [match($re; $f)], [scan($re; $f)], split($re; $f),
			[sub($re; "<\(.x)>", "-"; $f)], [gsub($re; .n // empty; $f)]`
		// This leaves too little for a search that is not watched.
		exhaust := fmt.Sprintf(`("a" * %d | test("a") | empty), `, baseWork/unwatchedShare/(instructionWork*(1+fixedInstructions))-1)
		for _, before := range []string{"", exhaust} {
			if metered, plain := outcomes(t, before+"("+program+")", text, []any{pattern, flags}); metered != plain {
				t.Errorf("it gives\n%s\nand plain gojq\n%s", metered, plain)
			}
		}
	})
}
