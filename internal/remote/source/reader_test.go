package source

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/input/wire"
	"stowage/stream"
)

const rules = `
limits: {outputs: 3, decoded_bytes: 1Ki, value_bytes: 2Ki}
streams:
  - {match: "row*", capacity: 100, fields: after.cpu}
  - {match: "wrapped*", capacity: 100, fields: payload.after.cpu}
  - {match: "pod*", capacity: {cpu: 8, memory: 8Gi}, fields: {cpu: requests.cpu, memory: requests.memory}}
`

func open(t testing.TB, settings string) *Reader {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte(settings), nil)
	if err != nil {
		t.Fatal(err)
	}
	sources, err := Open(&c)
	if err != nil {
		t.Fatal(err)
	}
	return sources["t"].NewReader(ByRule(&c))
}

// show reads a record as a worker would, and describes the result.
func show(r *Reader, record *kgo.Record) string {
	event, err := r.Read(record)
	for stall := (*Stall)(nil); errors.As(err, &stall); event, err = r.Read(record) {
		if err := stall.Wait(context.Background()); err != nil {
			return "outage: " + err.Error()
		}
	}
	switch {
	case err != nil:
		return fmt.Sprintf("%s(%s): %v", stream.ReasonOf(err), event.Blamed, err)
	case event.Tombstone:
		return "tombstone"
	case event.Ignored:
		return "ignored"
	}
	text := "#" + string(event.ID)
	for _, in := range event.Inputs {
		text += fmt.Sprintf(" %s%s%v", in.Stream, [...]string{"+", "-", "!"}[in.Record.Op], in.Record.Sizes)
		if in.Record.Count != 1 {
			text += fmt.Sprint("x", in.Record.Count)
		}
	}
	return text
}

func matches(got, want string) bool {
	return got == want || strings.Contains(want, ":") && strings.HasPrefix(got, want)
}

func TestEachRecordGivesItsStreamIDAndSizes(t *testing.T) {
	const (
		rows    = `stream: {field: after.pool}, id: key`
		byRowID = `stream: {field: after.pool}, id: {field: after.id}`
		wrapped = `stream: {field: payload.after.pool}, id: {field: payload.after.id}`
		deleted = `{"before": {"id": 7}, "after": null, "op": "d"}`
	)
	for _, c := range []struct{ source, key, value, want string }{
		{``, "a", `{"size": 3, "count": 2}`, "# a+[3]x2"},
		{``, "a", `{"size": 3, "op": "remove"}`, "# a-[3]"},
		{``, "", `3`, "no_key(): the record has no key"},
		{``, "a", ``, "malformed(a): the value is null"},
		{``, "a", `"` + strings.Repeat("x", 3000) + `"`, "limit(a): the value has"},
		{``, "a", `{ "op": "reset" }`, "# a![]"},
		{``, "a", `{"op": "reset", "user": "ann"}`, "malformed(a): in a source"},
		{`stream: all`, "", `3`, "# all+[3]"},
		{`stream: {header: tenant}`, "", `3`, "# second+[3]"},
		{`stream: {header: other}`, "k", `3`, "no_key(): the record has no header"},
		{`stream: {field: m.app.io/name}`, "", `{"m": {"app": 1, "app.io/name": "\u00e9"}, "x\n": 1, "size": 3}`, "# é+[3]"},
		{`stream: {field: n}`, "", `{"size": 3, "n": 12}`, "# 12+[3]"},
		{`stream: {field: n}`, "", `{"size": 3, "n": null}`, "no_key(): the value has no n"},
		{`stream: {field: n}`, "", `{"size": 3, "n": ["a"]}`, "malformed(): n, which gives the stream, is an object"},
		{`stream: {field: n}`, "", `{"n": "a", "size": 3`, "malformed(a): not JSON"},
		{`stream: pods`, "", `{"op": "reset", "count": 9, "size": "big", "requests": {"cpu": "500m"}}`, "# pods+[0.5 0]"},

		{rows, `{"id":7}`, `{"before": null, "after": {"pool": "rows", "cpu": 4}, "op": "c"}`, "# rows+[4]"},
		{rows, `{"id":7}`, deleted, "#"},
		{rows, `{"id":7}`, `{"op": "remove"}`, "#"},
		{rows, `{"id":7}`, `{"op": "remove"`, "malformed(): not JSON"},
		{rows, `{"id":7}`, ``, "tombstone"},
		{rows, `{"id":7}`, ` null`, "tombstone"},
		{rows, `{"id":7}`, `{"after": {"pool": "rows"}, "op": "u"}`, "malformed(rows): none of the rule's fields"},
		{rows, "", `{"after": {"pool": "rows", "cpu": 4}}`, "no_key(rows): the record has no key"},
		{`id: key`, "a", `{"op": "reset"}`, "malformed(a): in a source"},
		{`id: key`, "a", `{"op": "remove", "size": 3}`, "#"},
		{byRowID, "k", `{"after": {"id": 7, "pool": "rows", "cpu": 4}}`, "#7 rows+[4]"},
		{byRowID, "k", `{"after": {"pool": "rows", "cpu": 4}}`, "no_key(rows): the value has no after.id"},
		{byRowID, "k", deleted, "#7"},
		{byRowID, "k", `{"before": {"id": 7}, "op": "d"}`, "#7"},
		{rows, "k", `{"op": "d"}`, "no_key(): the value has no after.pool"},
		{byRowID, "k", `{"op": "remove"}`, "no_key(): the value has no after.id"},
		{wrapped, "k", `{"schema": {}, "payload": {"after": {"id": "7", "pool": "wrapped", "cpu": 4}}}`, "#7 wrapped+[4]"},
		{wrapped, "k", `{"schema": {}, "payload": ` + deleted + `}`, "#7"},

		{`jq: '.[]'`, "a", `[1, {"size": 2, "stream": "b"}, {"size": 3, "stream": 4}]`, "# a+[1] b+[2] 4+[3]"},
		{`jq: '.[]'`, "a", `[1, {"size": -2, "stream": "b"}]`, "negative(b):"},
		{`jq: '.[]'`, "a", `[1, 2, 3, 4]`, "limit(a): jq: the outputs are over the limit of 3"},
		{`jq: '.[]'`, "", `[]`, "ignored"},
		{`jq: '.[]'`, "a", `5`, "malformed(a): jq: cannot iterate"},
		{`jq: '{sizes: [range(.)]}'`, "a", `1000`, "limit(a): jq: the outputs are over the limit of 1024 bytes"},
		{`jq: 'values'`, "a", ``, "ignored"},
		{`jq: '.'`, "a", `{"size": 1, "stream": true}`, "# a+[1]"},
		{`jq: '{stream: "pods", size: {cpu: .}}'`, "", `2`, "# pods+[2 0]"},
		{`jq: '{stream: ($key + $headers.tenant), size: .}'`, "k", `2`, "# ksecond+[2]"},
		{`stream: {field: n}, jq: '{size: .x}'`, "", `{"n": "a", "x": 2}`, "# a+[2]"},
		{rows + `, jq: '.after | values | {size: .cpu}'`, "k", deleted, "#"},
		{byRowID + `, jq: 'empty'`, "k", `{"after": {"id": 7}}`, "#7"},
		{byRowID + `, jq: '{size: (.after.cpu * 2)}'`, "k", deleted, "#7"},
		{byRowID + `, jq: '{stream: "a", size: (.after.cpu // 1)}'`, "k", deleted, "#7"},
		{`id: key, jq: '{size: .cpu}'`, "k", `{"op": "remove", "cpu": 3}`, "#"},
		{byRowID + `, jq: 'empty'`, "k", `{"heartbeat": 1}`, "ignored"},
	} {
		record := &kgo.Record{Headers: []kgo.RecordHeader{{Key: "tenant", Value: []byte("first")}, {Key: "tenant", Value: []byte("second")}}}
		if c.key != "" {
			record.Key = []byte(c.key)
		}
		if c.value != "" {
			record.Value = []byte(c.value)
		}
		reader := open(t, rules+"sources: [{topic: t, "+c.source+"}]")
		for range 2 {
			if got := show(reader, record); !matches(got, c.want) {
				t.Errorf("{%s} on %.80s gives %s; want %s", c.source, c.value, got, c.want)
			}
		}
	}
}

func TestPlainPathsAllocateNothing(t *testing.T) {
	c, _ := config.Parse("", []byte(rules+"sources: [{topic: t, stream: {field: ns}, id: {field: uid}}]"), nil)
	sources, _ := Open(&c)
	parser, _ := ByRule(&c)([]byte("pods"))
	reader := sources["t"].NewReader(func([]byte) (*wire.Parser, error) { return parser, nil })
	record := &kgo.Record{Key: []byte("k"), Value: []byte(`{"uid": "a\/b", "ns": "pods", "requests": {"cpu": "1", "memory": "2Gi"}}`)}
	if allocations := testing.AllocsPerRun(10, func() {
		if _, err := reader.Read(record); err != nil {
			t.Fatal(err)
		}
	}); allocations > 0 {
		t.Errorf("%v allocations for a record", allocations)
	}
}
