package jq

import (
	"strings"
	"testing"
	"time"

	"stowage/internal/input/wire"
)

func BenchmarkUsualPrograms(b *testing.B) {
	const event = `{"status": 200, "op": "u", "path": "/v1/chat/completions", "text": "the quick brown fox jumps over the lazy dog",
		"usage": {"prompt_tokens": 812, "completion_tokens": 97}, "ids": [5, 3, 8, 1, 9, 2, 7, 4],
		"containers": [{"cpu": "250m", "memory": "1Gi"}, {"cpu": "2", "memory": "512Mi"}]}`
	value, err := wire.Decode([]byte(event), 32)
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range [][2]string{
		{"path", `{size: .usage.prompt_tokens}`},
		{"select", `select(.op != "d") | {size: .usage.prompt_tokens, stream: .op}`},
		{"sum", `select(.status == 200) | .usage | {size: (.prompt_tokens + .completion_tokens)}`},
		{"length", `[(.ids | length), 2048] | min / 64 | ceil * 64`},
		{"each", `.ids[] | {size: .}`},
		{"optional", `{size: (.usage.cached? // .usage.prompt_tokens?)}`},
		{"pod", `{size: {cpu: ([.containers[].cpu | quantity] | add), memory: ([.containers[].memory | quantity] | add)}}`},
		{"test", `select(.path | test("^/v1/(chat|embed)")) | {size: .status}`},
		{"scan", `[.text | scan("\\w+")] | length`},
		{"gsub", `.path | gsub("/"; "_")`},
	} {
		b.Run(c[0], func(b *testing.B) {
			program, err := Compile(c[1], Limits{Timeout: time.Minute})
			for b.Loop() && err == nil {
				err = program.Run(Input{Value: value, Bytes: len(event)}, func(any) error { return nil })
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}

func BenchmarkALargeValue(b *testing.B) {
	text := "[" + strings.Repeat(`{"name": "a test", "result": {"duration": 12.5}},`, 20_000) + "{}]"
	program, err := Compile(`.[] | {name, size: .result.duration}`, Limits{})
	for b.Loop() && err == nil {
		value, _ := wire.Decode([]byte(text), 32)
		err = program.Run(Input{Value: value, Bytes: len(text)}, func(any) error { return nil })
	}
	if err != nil {
		b.Fatal(err)
	}
}
