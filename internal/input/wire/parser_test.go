package wire

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"stowage/stream"
)

var (
	unnamed   = Options{}
	cpuMemory = Options{Dimensions: []string{"cpu", "memory"}}
	podFields = Options{
		Dimensions: []string{"cpu", "memory", "gpu"},
		Fields: map[string]string{
			"cpu":    "spec.containers.requests.cpu",
			"memory": ".spec.containers[*].requests.memory",
			"gpu":    "spec.containers.requests.nvidia.com/gpu",
		},
	}
)

func newParser(t testing.TB, o Options) *Parser {
	t.Helper()
	p, err := NewParser(o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// outcome writes what a parser made of a value as "add 2x[1 2][3 4]", or as the reason.
func outcome(p *Parser, value string) string {
	var r stream.Record
	if err := p.Parse([]byte(value), &r); err != nil {
		return string(stream.ReasonOf(err))
	}
	if r.Op == stream.OpReset {
		return "reset"
	}
	text := fmt.Sprintf("%s %dx", map[stream.Op]string{stream.OpAdd: "add", stream.OpRemove: "remove"}[r.Op], r.Count)
	for i := 0; i < len(r.Sizes); i += r.Dims {
		text += fmt.Sprint(r.Sizes[i : i+r.Dims])
	}
	return text
}

func nested(depth int) string {
	return `{"size":1,"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
}

func vectorOf(dims int) string { return "[1" + strings.Repeat(",1", dims-1) + "]" }

var cases = []struct {
	options     Options
	value, want string
}{
	{unnamed, `0.35`, "add 1x[0.35]"},
	{unnamed, `"500m"`, "add 1x[0.5]"},
	{unnamed, `{"size":0.35}`, "add 1x[0.35]"},
	{unnamed, " {\n\t\"size\" : 3.5e-1\r\n} ", "add 1x[0.35]"},
	{unnamed, `[2, 8]`, "add 1x[2 8]"},
	{unnamed, `{"size": [2, 8]}`, "add 1x[2 8]"},
	{unnamed, `{"size":[2,"1.5G"]}`, "add 1x[2 1500000000]"},
	{unnamed, `{"size":0}`, "add 1x[0]"},
	{unnamed, `{"size":-0.0}`, "add 1x[0]"},
	{unnamed, `{"size":9999999999999999999}`, "add 1x[9999999999999999999]"},
	{unnamed, `{"size":99999999999999999999}`, "add 1x[99999999999999999990]"},
	{unnamed, `{"size":0.35,"count":1000}`, "add 1000x[0.35]"},
	{unnamed, `{"count":1e12,"size":1}`, "add 1000000000000x[1]"},
	{unnamed, `{"size":1,"count":"12"}`, "add 12x[1]"},
	{unnamed, `{"sizes":[0.35, 0.2,"1Ki",7]}`, "add 1x[0.35][0.2][1024][7]"},
	{unnamed, `{"sizes":[[1,2],[3,4]],"count":2}`, "add 2x[1 2][3 4]"},
	{unnamed, `{"size":[2,8],"op":"remove"}`, "remove 1x[2 8]"},
	{unnamed, `{"op":"reset"}`, "reset"},
	{unnamed, `{"id":{"size":[9,"\"}"]},"size":1,"tags":[true,false,null]}`, "add 1x[1]"},
	{unnamed, `{"size":1,"sizes":null,"count":null,"op":null}`, "add 1x[1]"},
	{unnamed, `{"\u0073ize":"5\u00300m"}`, "add 1x[0.5]"},
	{unnamed, "\xef\xbb\xbf{\"size\":1}", "add 1x[1]"},
	{unnamed, "\x00\x00\x00\x00\x2a{\"size\":1}", "add 1x[1]"},
	{unnamed, nested(32), "add 1x[1]"},
	{unnamed, vectorOf(32), "add 1x[1" + strings.Repeat(" 1", 31) + "]"},
	{cpuMemory, `{"size":{"memory":"2Gi","cpu":"500m"}}`, "add 1x[0.5 2147483648]"},
	{cpuMemory, `{"size": {"cpu": 2, "memory": 8}}`, "add 1x[2 8]"},
	{cpuMemory, `{"size":{"memory":8}}`, "add 1x[0 8]"},
	{cpuMemory, `{"size":{"cpu":2}`, "malformed"},
	{cpuMemory, `{"size":{"cpu":"2}}`, "malformed"},
	{cpuMemory, `{"sizes":[{"memory":2},[1,3],{"cpu":4,"memory":null}]}`, "add 1x[0 2][1 3][4 0]"},

	{unnamed, ``, "malformed"},
	{unnamed, `null`, "malformed"},
	{unnamed, `{}`, "malformed"},
	{unnamed, `{"Size":1}`, "malformed"},
	{unnamed, `{"size":}`, "malformed"},
	{unnamed, `{"size":01}`, "malformed"},
	{unnamed, `{"size":1.}`, "malformed"},
	{unnamed, `{"size":[1,]}`, "malformed"},
	{unnamed, `{"size":NaN}`, "malformed"},
	{unnamed, `{"size":"2gi"}`, "malformed"},
	{unnamed, `{"size":true}`, "malformed"},
	{unnamed, `{"size":[[1]]}`, "malformed"},
	{unnamed, `{"size":1}}`, "malformed"},
	{unnamed, `{"size":1,"x":[1,]}`, "malformed"},
	{unnamed, `{"size":1,"x":"\q"}`, "malformed"},
	{unnamed, `{"size":1,"size":2}`, "malformed"},
	{unnamed, `{"size":1,"sizes":[2]}`, "malformed"},
	{unnamed, `{"sizes":[]}`, "malformed"},
	{unnamed, `{"size":1,"count":0}`, "malformed"},
	{unnamed, `{"size":1,"count":1.5}`, "malformed"},
	{unnamed, `{"size":1,"op":"delete"}`, "malformed"},
	{unnamed, `{"size":1,"op":"reset"}`, "malformed"},
	{unnamed, `{"size":-1,`, "malformed"},
	{unnamed, `{"size":-1}`, "negative"},
	{unnamed, `{"sizes":[1,"-5m"]}`, "negative"},
	{unnamed, `{"size":1,"count":-1}`, "negative"},
	{unnamed, `[]`, "dimensions"},
	{unnamed, `{"sizes":[1,2,[1,2]]}`, "dimensions"},
	{unnamed, `{"sizes":[[1,2],1,2]}`, "dimensions"},
	{unnamed, `{"size":{"cpu":1}}`, "dimensions"},
	{cpuMemory, `{"size":{"cpu":1,"disk":1}}`, "dimensions"},
	{cpuMemory, `{"size":{"cpu":1,"cpu":1}}`, "malformed"},
	{unnamed, `{"size":1e999999999999}`, "limit"},
	{unnamed, `{"size":1,"count":1000000000001}`, "limit"},
	{unnamed, nested(33), "limit"},
	{unnamed, `{"size":` + vectorOf(33) + "}", "limit"},
	{Options{Limits: Limits{ValueBytes: 9}}, `{"size":1}`, "limit"},

	{cpuMemory, `{"sizes":[[8,2],[4,1]],"size_names":["Memory","cpu"]}`, "add 1x[2 8][1 4]"},
	{cpuMemory, `{"size_names":["memory"],"sizes":[8,4,2]}`, "add 1x[0 8][0 4][0 2]"},
	{cpuMemory, `{"size":[2,8],"size_names":["vcpu","gb"]}`, "add 1x[2 8]"},
	{cpuMemory, `{"size":[2,8],"size_names":["cpu","gb"]}`, "add 1x[2 8]"},
	{unnamed, `{"size":[8,2],"size_names":["memory","cpu"]}`, "add 1x[8 2]"},
	{cpuMemory, `{"size":[8,2],"size_names":["gb","cpu"]}`, "dimensions"},
	{cpuMemory, `{"size":[8,2],"size_names":["cpu"]}`, "dimensions"},
	{cpuMemory, `{"size":[8,2],"size_names":["cpu","CPU"]}`, "malformed"},

	{podFields, `{"spec":{"containers":[{"requests":{"cpu":"100m","memory":"1Ki"}},{},
		{"requests":{"cpu":0.2,"memory":null,"nvidia.com/gpu":"1"}}]}}`, "add 1x[0.3 1024 1]"},
	{podFields, `{"spec.containers":{"requests":{"cpu":[1,2]}}}`, "add 1x[3 0 0]"},
	{podFields, `{"size":"XL","count":7,"op":"c","spec":{"containers":{"requests":{"cpu":1}}}}`, "add 1x[1 0 0]"},
	{podFields, `{"op":"reset","spec":{"containers":{"requests":{"cpu":1}}}}`, "add 1x[1 0 0]"},
	{podFields, `{"op":"remove","spec":{"containers":{"requests":{"cpu":1}}}}`, "remove 1x[1 0 0]"},
	{podFields, `{"op":"reset"}`, "reset"},
	{podFields, `{"size":{"gpu":1},"count":2}`, "add 2x[0 0 1]"},
	{podFields, `{"op":"reset","device":7}`, "malformed"},
	{podFields, `{"spec":{"container":{"requests":{"cpu":1}}}}`, "malformed"},
	{podFields, `{"spec":{"containers":{"requests":{"cpu":{"n":1}}}}}`, "malformed"},
	{podFields, `{"spec":{"containers":{"requests":{"cpu":-1}}}}`, "negative"},
}

func TestEachFormIsReadOrRejectedForItsReason(t *testing.T) {
	for _, c := range cases {
		if got := outcome(newParser(t, c.options), c.value); got != c.want {
			t.Errorf("%s: got %s, want %s", c.value, got, c.want)
		}
	}
}

func TestAnAcceptedRecordAllocatesNothing(t *testing.T) {
	for _, c := range cases {
		p, value, r := newParser(t, c.options), []byte(c.value), new(stream.Record)
		if p.Parse(value, r) != nil {
			continue
		}
		if n := testing.AllocsPerRun(10, func() { _ = p.Parse(value, r) }); n != 0 {
			t.Errorf("%s: %v allocations", c.value, n)
		}
	}
}

func TestOneRecordLeavesNoTraceInTheNext(t *testing.T) {
	for _, options := range []Options{unnamed, cpuMemory, podFields} {
		used := newParser(t, options)
		for _, c := range cases {
			if got, want := outcome(used, c.value), outcome(newParser(t, options), c.value); got != want {
				t.Errorf("%s: got %s, but %s from a new parser", c.value, got, want)
			}
		}
	}
}

func TestADetailIsShortPrintableText(t *testing.T) {
	value := `{"size":"` + strings.Repeat("\xff\u202e", 10_000) + `"}`
	err := newParser(t, unnamed).Parse([]byte(value), new(stream.Record))
	if err == nil || len(err.Error()) > 200 || !utf8.ValidString(err.Error()) || strings.ContainsRune(err.Error(), '\u202e') {
		t.Errorf("got %v", err)
	}
}

func TestAKeyIsUTF8OfOneTo256Bytes(t *testing.T) {
	for key, want := range map[string]stream.Reason{
		"é": "", strings.Repeat("k", 256): "",
		"": stream.ReasonNoKey, strings.Repeat("k", 257): stream.ReasonLimit, "\xff": stream.ReasonMalformed,
	} {
		if got := stream.ReasonOf(CheckKey([]byte(key))); got != want {
			t.Errorf("%q: got %q, want %q", key, got, want)
		}
	}
}

func TestFieldsThatCannotWorkAreRefused(t *testing.T) {
	for _, fields := range []map[string]string{{"disk": "a"}, {"cpu": ""}, {"cpu": "a..b"}, {"cpu": "a."}, {"cpu": "a[0].b"}} {
		if _, err := NewParser(Options{Dimensions: cpuMemory.Dimensions, Fields: fields}); err == nil {
			t.Errorf("%v was accepted", fields)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	batch := `{"sizes":[0.5`
	for k := 1; k < 100; k++ {
		batch += fmt.Sprintf(",0.%06d", k*7919)
	}
	for _, c := range []struct {
		name    string
		options Options
		value   string
	}{
		{"scalar", unnamed, `{"size":0.123456}`},
		{"vector", cpuMemory, `{"size":[2,3.5]}`},
		{"named", cpuMemory, `{"size":{"cpu":"500m","memory":"2Gi"}}`},
		{"named numbers", cpuMemory, `{"size":{"cpu":2,"memory":8}}`},
		{"extra", unnamed, `{"id":"a8098c1a-f86e-11da-bd1a-00112444be1e","size":0.123456}`},
		{"batch", unnamed, batch + "]}"},
		{"fields", podFields, `{"kind":"Pod","spec":{"containers":[{"name":"web","requests":{"cpu":"100m","memory":"1Gi"}}]}}`},
	} {
		b.Run(c.name, func(b *testing.B) {
			p, value, r := newParser(b, c.options), []byte(c.value), new(stream.Record)
			for b.Loop() {
				if err := p.Parse(value, r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
