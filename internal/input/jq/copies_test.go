package jq

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestAReduceIsNotChargedTheMemoryOfTheCopiesItDrops(t *testing.T) {
	const n = 5000
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(`{"id": "job-%d", "size": 3}`, i)
	}
	input := "[" + strings.Join(items, ",") + "]"
	for _, text := range []string{
		`INDEX(.id) | map(.size)`, `reduce .[] as $i ({}; .[$i.id] += $i.size)`, `reduce .[] as $i (null; .a[0][$i.id] = $i.size) | .a[0]`,
		`reduce .[] as $i ([]; . + [$i.size])`, `reduce .[] as $i ([]; .[length] = $i.size)`, `reduce .[] as $i ({}; .a += [$i.size]) | .a`,
		`reduce .[:1500][] as $i (INDEX(.id); del(.[$i.id]) | .[$i.id] = $i) | map(.size)`,
	} {
		if got, err := run(t, text+" | length, add", input, Limits{}); got != fmt.Sprint(n, 3*n) || err != nil {
			t.Errorf("%s gives %s, %v", text, got, err)
		}
	}
}

func TestCopiesThatAreKeptMeetTheLimitOnMemory(t *testing.T) {
	for _, text := range []string{
		`object | [range(500) as $i | .x = $i]`, `array | [range(500) as $i | . + [$i]]`, `{a: array} | [range(500) as $i | .a[0] = $i]`,
		`[foreach range(5000) as $i ({}; .["\($i)"] = 1)]`, `array | def f: (.[0] = 1 | f), .; f`,
		`object | [range(500) as $i | del(.["\($i)"])]`,
		// These keep a copy only behind a slice or an iteration.
		`array | [range(500) as $i | (. + [$i])[-1:]]`, `array | [range(500) as $i | [.[0] = $i, 1][1:]]`,
		`array as $a | def f: [$a + [1], 1, 2][] | numbers | f; f`,
	} {
		if _, err := run(t, large+text+" | length", `null`, Limits{}); !errors.Is(err, ErrLimit) || !strings.Contains(err.Error(), "memory") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestAWaryMeterAssignsAsPlainGojqDoes(t *testing.T) {
	const text = `(range(100000) | empty), (
		("a", "z", 0, -1, -5, 3, null, {start: 0, end: 1}) as $k | ("a", 1, {start: 1}) as $l |
		(null, 1, [[1, 2], {a: 1}], ({a: {}, b: [1]} | .a.a = 1)) |
		(try setpath([$k, $l]; [7]) catch .), (try ((.[$k][$l], .[$k]) |= [.]) catch .), (try (.[$k, "b"] = .) catch .),
		(try del(.[$k][$l]) catch .), (try INDEX(.[]?; type, 1) catch .), .)`
	if metered, plain := outcomes(t, text, nil, nil); metered != plain {
		t.Errorf("it gives\n%s\nand plain gojq\n%s", metered, plain)
	}
}
