package config

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"stowage/stream"
)

func TestSourcesLoadInEveryForm(t *testing.T) {
	c := parse(t, `
kafka: {topics: {items: "", jobs: ""}}
schema_registry: {url: "http://registry:8081"}
sources:
  - {topic: a}
  - {topic: b, kind: jobs, format: avro, start: latest, stream: {field: m.ns}, id: key, jq: .size}
  - {topic: c, start: 2026-03-02T09:30:00Z, stream: {header: h}, id: {field: uid}}
  - {topic: d, stream: all}
  - {topic: e, stream: key}
`)
	want := []Source{
		{Topic: "a", Format: FormatJSON},
		{Topic: "b", Kind: stream.Jobs, Format: FormatAvro, Start: Start{Latest: true}, Stream: SourceStream{Field: "m.ns"}, ID: SourceID{Key: true}, JQ: ".size"},
		{Topic: "c", Format: FormatJSON, Start: Start{Time: time.Date(2026, 3, 2, 9, 30, 0, 0, time.UTC)}, Stream: SourceStream{Header: "h"}, ID: SourceID{Field: "uid"}},
		{Topic: "d", Format: FormatJSON, Stream: SourceStream{Name: "all"}},
		{Topic: "e", Format: FormatJSON},
	}
	if !reflect.DeepEqual(c.Sources, want) {
		t.Errorf("got %+v", c.Sources)
	}
	if err := c.Validate(); err != nil {
		t.Error(err)
	}
	c.Sources[0].JQ = "now"
	if err := c.Validate(); err == nil || !strings.Contains(err.Error(), "sources[0].jq") {
		t.Errorf("a program set in code: %v", err)
	}
}

func TestABadSourceNamesItsLine(t *testing.T) {
	const first = "sources:\n  - topic: a\n"
	for text, want := range map[string]string{
		first + "    jq: '{size: }'":                     "f:3: sources[0].jq: line 1, column 8",
		first + "    jq: now":                            "f:3: sources[0].jq: now is not allowed",
		first + "    format: avro":                       "f:3: sources[0].format: avro needs schema_registry.url",
		first + "    start: yesterday":                   "f:3: sources[0].start",
		first + "    kind: bins":                         "f:3: sources[0].kind",
		first + "    id: metadata.uid":                   "f:3: sources[0].id: must be key",
		first + "    stream: {feld: a}":                  "f:3: sources[0].stream.feld: unknown key; did you mean field?",
		first + "    stream: {field: 'a[0]'}":            "f:3: sources[0].stream.field",
		first + "    stream: {field: a, header: b}":      "f:3: sources[0].stream: give one",
		first + "  - topic: a":                           "f:3: sources[1].topic: a is also sources[0].topic",
		first + "  - topic: stowage.rejects":             "f:3: sources[1].topic: stowage.rejects is also kafka.topics.rejects",
		first + "  - kind: jobs":                         "f:3: sources[1]: needs a topic",
		`kafka: {topics: {items: "", jobs: ""}}`:         "nothing to read",
		`schema_registry: {url: "http://u:hunter2@r:1"}`: "f:1: schema_registry.url: must not hold a user",
	} {
		_, err := Parse("f", []byte(text), nil)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\ngives %v\nwant %s", text, err, want)
		}
	}
}
