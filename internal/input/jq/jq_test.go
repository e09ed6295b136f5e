package jq

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/itchyny/gojq"

	"stowage/internal/input/wire"
)

func run(t testing.TB, text, input string, limits Limits) (string, error) {
	t.Helper()
	program, err := Compile(text, limits)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	value, err := wire.Decode([]byte(input), 32)
	if err != nil {
		t.Fatal(err)
	}
	var outputs []string
	err = program.Run(Input{Value: value, Key: "k", Headers: map[string]any{"h": "v"}, Bytes: len(input)}, func(v any) error {
		b, err := AppendJSON(nil, v, 1<<20)
		outputs = append(outputs, string(b))
		return err
	})
	return strings.Join(outputs, " "), err
}

func TestNumbersKeepTheirDigitsUnlessComputed(t *testing.T) {
	for _, c := range [][3]string{
		{`{size: .a}`, `{"a": 0.12345678901234567890123}`, `{"size":0.12345678901234567890123}`},
		{`.[]`, `[9007199254740993, 1e-7]`, `9007199254740993 1e-7`},
		{`.a + .b`, `{"a": 0.7, "b": 0.1}`, `0.8`},
		{`2 / 3, 0 * -1.5`, `null`, `0.666666666666667 0`},
		{`. + 1`, `9007199254740992`, `9007199254740993`},
		{`map(quantity) | add`, `["100m", 0.2, null, "1Ki"]`, `1024.3`},
		{`map(fromdate) | .[1] - .[0]`, `["2026-03-02T09:30:00Z", "2026-03-02T10:30:02.5+01:00"]`, `2.5`},
		{`$key, $headers.h`, `1`, `"k" "v"`},
	} {
		if got, err := run(t, c[0], c[1], Limits{}); got != c[2] || err != nil {
			t.Errorf("%s on %s gives %s, %v; want %s", c[0], c[1], got, err, c[2])
		}
	}
}

func TestMeteringChangesNoResult(t *testing.T) {
	const input = `{"a": [1, 2, [3]], "b": {"c": "x"}, "n": 2}`
	for _, text := range []string{
		`(1, 2) + (10, 20)`, `(1, 2) * (10, 20)`, `.b * {d: 1}`, `.b.c * .n`, `1 + 2 * 3 - 4`, `-.n + 1`,
		`.n += (1, 2)`, `.a[0, 1] *= .n`, `.a[5] = 1`, `.a[1:] = [7]`, `.a[] |= empty`, `.z //= 3`, `(.. | numbers) |= . + 1`,
		`.a[-1][0] = 4`, `setpath(["q", 1]; 1, 2)`, `.a | flatten | add, join("-", "+")`, `add(.a[0, 1])`, `tojson, (.n | tostring)`,
		`"a\(.n, 3)b\(.b)"`, `@base64 "x\(.b.c)"`, `{"k\(.n)": 1}`, `def f: . + 1; .n | f`, `def add: 5; add`, `def f: 1;`,
		`del(.a[0 + 1])`, `[paths]`, `with_entries(.key += "s")`, `.n as $x | reduce .a[:2][] as $y (0; . + $x * $y)`,
		`try (.b + 1) catch .`, `path(.a[.n * 1])`, `.b["\("c")"] = 2`, `. # a comment`,
	} {
		query, _ := gojq.Parse(text)
		if query.Term == nil && query.Left == nil {
			query, _ = gojq.Parse(".")
		}
		value, _ := wire.Decode([]byte(input), 32)
		var want []string
		outputs := query.Run(value)
		for v, more := outputs.Next(); more; v, more = outputs.Next() {
			b, _ := gojq.Marshal(v)
			want = append(want, string(b))
		}
		if got, err := run(t, text, input, Limits{}); got != strings.Join(want, " ") || err != nil {
			t.Errorf("%s gives %s, %v; plain gojq gives %s", text, got, err, want)
		}
	}
}

func TestABadOrImpureProgramIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"{size: .a}\n| ]": "line 2, column 3", `nosuch(1)`: "nosuch/1", `$x`: "$x", ` `: "empty",
		`{size: now}`: "clock", `"\(env.HOME)"`: "environment", `$ENV.HOME`: "environment", `[inputs]`: "other records",
		`def f: input; f`: "other records", `0 | localtime`: "time zone", `0 | strflocaltime("%H")`: "time zone",
		`debug`: "log", `halt`: "process", `halt_error(1)`: "process", `import "a" as a; .`: "modules", `include "a"; .`: "modules",
	} {
		if _, err := Compile(text, Limits{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %q", text, err, want)
		}
	}
}

func TestARunawayProgramMeetsALimit(t *testing.T) {
	for _, text := range []string{
		`range(.)`, `def f: f; f`, `try ([range(.)] | length) catch 1`, `try ("x" * .) catch 1`, `. as $n | [] | .[$n] = 1`,
		`. as $n | null | setpath([$n]; 1)`, `reduce range(40) as $i ("x"; . + .)`, `reduce range(40) as $i ("x"; "\(.)\(.)")`,
		`reduce range(40) as $i ({a: "x"}; .a += .a)`, `reduce range(40) as $i ("x"; [., .] | add)`,
		`reduce range(40) as $i (1; [., .]) | tojson`, `reduce range(40) as $i (1; [., .])`,
	} {
		if _, err := run(t, text, `500000000`, Limits{Outputs: 100}); !errors.Is(err, ErrLimit) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestATimeoutIsNoLimit(t *testing.T) {
	_, err := run(t, `try last(range(1e9)) catch 1`, `null`, Limits{Timeout: time.Nanosecond})
	if !errors.Is(err, ErrTimeout) || errors.Is(err, ErrLimit) {
		t.Error(err)
	}
}

func TestAFaultIsShortAndANumberMustBeFinite(t *testing.T) {
	for _, text := range []string{`error("x" * 5000)`, `error([range(5000)])`, `nan`, `{size: infinite}`, `"5 cores" | quantity`} {
		if _, err := run(t, text, `null`, Limits{}); err == nil || len(err.Error()) > 300 {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestAPodsSizeIsTheSchedulersAndNullOnceItHoldsNoRoom(t *testing.T) {
	const pod = `{"kind":"Pod","spec":{"overhead":{"cpu":"250m"},"initContainers":[{"resources":{"requests":{"cpu":2}}}],
		"containers":[{"resources":{"requests":{"cpu":1,"memory":0},"limits":{"nvidia.com/gpu":1}}}]}`
	for input, want := range map[string]string{
		pod + "}":                                  `{"cpu":2.25,"nvidia.com/gpu":1}`,
		`{"type":"ADDED","object":` + pod + "}}":   `{"cpu":2.25,"nvidia.com/gpu":1}`,
		`{"type":"DELETED","object":` + pod + "}}": "null",
		pod + `,"status":{"phase":"Failed"}}`:      "null",
		`{"kind":"Node"}`:                          "",
	} {
		if got, err := run(t, "pod_size", input, Limits{}); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %s, %v", input, got, err)
		}
	}
}
