package source

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"stowage/internal/remote/source/avro"
	"stowage/internal/remote/source/protobuf"
	"stowage/internal/remote/source/registry"
	"stowage/stream"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func testdata(name string) string { return string(must(os.ReadFile(filepath.Join("testdata", name)))) }

// values reads the output of testdata/Encode.java.
func values(encoded string) map[string][]byte {
	byName := map[string][]byte{}
	for pair := range slices.Chunk(strings.Fields(encoded), 2) {
		byName[pair[0]] = must(hex.DecodeString(pair[1]))
	}
	return byName
}

func frame(id int, parts ...[]byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, uint32(id)), slices.Concat(parts...)...)
}

func TestWhatJavaEncodedIsReadThroughAFakeRegistry(t *testing.T) {
	fake := srfake.New()
	defer fake.Close()
	checkFormats(t, fake.URL(), testdata("encoded.txt"))
}

func checkFormats(t *testing.T, url, encoded string) {
	client := must(sr.NewClient(sr.URLs(url), sr.HTTPClient(new(http.Client))))
	register := func(subject, file string, kind sr.SchemaType, references ...sr.SchemaReference) int {
		return must(client.RegisterSchema(t.Context(), subject, sr.Schema{Schema: testdata(file), Type: kind, References: references}, -1, -1))
	}
	register("requests-avro", "requests.avsc", sr.TypeAvro)
	register("requests-proto", "requests.proto", sr.TypeProtobuf)
	requests := sr.SchemaReference{Name: "shop.common.Requests", Subject: "requests-avro", Version: 1}
	var (
		value   = values(encoded)
		first   = register("t-value", "change1.avsc", sr.TypeAvro, requests)
		second  = register("t-value", "change2.avsc", sr.TypeAvro, requests)
		tasks   = register("tasks-value", "task.proto", sr.TypeProtobuf, sr.SchemaReference{Name: "requests.proto", Subject: "requests-proto", Version: 1})
		key     = frame(register("t-key", "key.avsc", sr.TypeAvro), value["key"])
		created = frame(first, value["created"])
		updated = frame(second, value["updated"])
		task    = frame(tasks, []byte{4, 2, 0}, value["task"]) // the indexes 1, 0
	)
	reader := func(source string) *Reader {
		return open(t, fmt.Sprintf(`
schema_registry: {url: %q}
sources: [{topic: t, %s}]
streams:
  - {match: pods-c, fields: {cpu: requests.cpu, memory: requests.memory, time: run_time}}
  - {match: "pods*", fields: {cpu: after.requests.cpu, memory: after.requests.memory}}`, url, source))
	}

	const rows, messages = `format: avro, stream: {field: after.pool}, id: {field: after.id}`, `format: protobuf, stream: {field: pool}`
	for i, c := range []struct {
		source string
		value  []byte
		want   string
	}{
		{rows, created, "#7 pods-é+[1.75 2048]"},
		{rows, updated, "#9007199254740993 pods-b+[2 0]"},
		{rows, frame(first, value["deleted"]), "#7"},
		{rows, nil, "tombstone"},
		{`format: avro, jq: '.after.requests[] | {size: .cpu}'`, created, "# 7+[0.25] 7+[1.5]"},
		{`format: avro, stream: a, jq: '$key.id'`, created, "# a+[7]"},
		{messages, frame(tasks, []byte{0}, value["ping"]), "# a+[9007199254740993]"},
		{messages, task, "# pods-c+[0.3 1024 90.5]"},

		{rows, frame(99999, value["created"]), "malformed(): schema 99999: the registry has no such schema"},
		{rows, created[:len(created)-1], "malformed(): not Avro of its schema"},
		{rows, append(slices.Clone(created), 0), "malformed(): not Avro of its schema: bytes are left"},
		{rows, []byte(`{"size": 1}`), "malformed(): the value does not start with a zero"},
		{rows, task, fmt.Sprintf("malformed(): schema %d is not avro", tasks)},
		{messages, frame(tasks, []byte{2, 8}), "malformed(): not Protobuf of its schema: the message indexes"},
		{messages, task[:len(task)-1], "malformed(): not Protobuf of its schema"},
	} {
		if got := show(reader(c.source), &kgo.Record{Key: key, Value: c.value}); !matches(got, c.want) {
			t.Errorf("case %d gives %s; want %s", i, got, c.want)
		}
	}

	for _, c := range []struct {
		format string
		value  []byte
		want   string
	}{
		{"avro", updated, `{"op":"u","before":null,"after":{"state":"RUNNING","labels":{"a\"":true,"b":0.1,"c":1e+300},"debt":-123456789012345678.90,` +
			`"share":25e-4,"blob":"AP8=","parent":null,"id":9007199254740993,"group":"pods-b","requests":[{"cpu":2.000,"memory":null}]}}`},
		{"protobuf", task, `{"pool":"pods-c","requests":[{"cpu":0.1,"memory":1024},{"cpu":0.2,"memory":0}],"run_time":90.5,"started":"2026-03-02T09:30:00.25Z",` +
			`"share":0.1,"extra":{"a":[1,null]},"counts":{"2":-3},"state":"RUNNING","user":"","token":null,"parent":null}`},
	} {
		r := reader("jq: empty, format: " + c.format)
		if got := show(r, &kgo.Record{Value: c.value}); got != "ignored" || string(r.value) != c.want {
			t.Errorf("%s: %s, and jq sees\n%s\nwant\n%s", c.format, got, r.value, c.want)
		}
	}
}

func TestOnlyTheRegistrysOwnWordRejectsARecord(t *testing.T) {
	fake := srfake.New(srfake.WithAuth("Basic YW5uOmh1bnRlcjI=")) // ann:hunter2
	fake.SeedSchema("t-value", 1, 1, sr.Schema{Schema: `"long"`})
	var status, requests atomic.Int32
	fake.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		requests.Add(1)
		if code := int(status.Load()); code != 0 {
			w.WriteHeader(code)
			fmt.Fprintf(w, `{"error_code": %d, "message": "hunter2"}`, code)
		}
		return status.Load() != 0
	})
	reader := func(password string) *Reader {
		return open(t, fmt.Sprintf("schema_registry: {url: %q, username: ann, password: %s}\nsources: [{topic: t, format: avro}]", fake.URL(), password))
	}
	record := &kgo.Record{Key: []byte("a"), Value: frame(1, []byte{6})}
	waits := func(r *Reader, why string) {
		t.Helper()
		if got := show(r, record); !strings.HasPrefix(got, "outage") || !strings.Contains(got, why) || strings.Contains(got, "hunter") {
			t.Errorf("got %s; want an outage with %q", got, why)
		}
	}
	waits(reader("hunter3"), "schema_registry.username")
	r := reader("hunter2")
	for code, why := range map[int32]string{200: "no schema", 403: "403", 404: "schema_registry.url", 429: "429", 500: "500", 503: "503"} {
		status.Store(code)
		waits(r, why)
	}
	status.Store(0)
	requests.Store(0)
	for range 3 {
		show(r, record)
	}
	if requests.Load() != 1 {
		t.Errorf("%d requests for one schema", requests.Load())
	}
	fake.Close()
	if got := show(r, record); got != "# a+[3]" {
		t.Errorf("a known schema, with the registry down: %s", got)
	}
	waits(reader("hunter2"), "refused")
}

func TestASmallValueCannotDecodeToALargeOne(t *testing.T) {
	for schema, data := range map[string][]byte{
		`{"type": "array", "items": "null"}`: append(binary.AppendVarint(nil, 1<<60), 0),
		`{"type": "record", "name": "r", "fields": [{"name": "a", "type": {"type": "array", "items": "null"}}]}`: append(binary.AppendVarint(nil, 1<<60), 0),
		`{"type": "record", "name": "r", "fields": [{"name": "a", "type": ["null", "r"]}]}`:                      append(slices.Repeat([]byte{2}, 100), 0),
		`"string"`: append(binary.AppendVarint(nil, 500), make([]byte, 500)...),
	} {
		whole := must(avro.Compile(registry.Schema{Text: schema}))
		for _, decoder := range []decoder{whole, whole.Select([]string{"other"})} {
			if _, err := decoder.AppendJSON(nil, data, 1000, 32); stream.ReasonOf(err) != stream.ReasonLimit {
				t.Errorf("%s: %v", schema, err)
			}
		}
	}
}

func TestProtobufKnowsTheFilesThatConfluentDoesNotRegister(t *testing.T) {
	decoder := must(protobuf.Compile(registry.Schema{Text: `syntax = "proto3";
		import "confluent/meta.proto"; import "confluent/type/decimal.proto"; import "google/type/date.proto";
		message Row {
			confluent.type.Decimal price = 1 [(confluent.field_meta) = {params: [{key: "scale", value: "2"}]}];
			google.type.Date day = 2;
		}`}))
	got, err := decoder.AppendJSON(nil, []byte{0, 0x0a, 6, 0x0a, 2, 0x04, 0xd2, 0x18, 2}, 1000, 32)
	if string(got) != `{"price":12.34,"day":null}` || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzADecoderGivesBoundedJSONOrARejection(f *testing.F) {
	const maxBytes = 4096
	whole := must(avro.Compile(registry.Schema{Text: testdata("change2.avsc"), References: []registry.Reference{{Text: testdata("requests.avsc")}}}))
	decoders := []decoder{whole, whole.Select([]string{"after.pool", "after.group", "after.parent.requests.cpu", "before."}),
		must(protobuf.Compile(registry.Schema{Text: testdata("task.proto"), References: []registry.Reference{{Name: "requests.proto", Text: testdata("requests.proto")}}}))}
	value := values(testdata("encoded.txt"))
	f.Add(value["updated"])
	f.Add(append([]byte{4, 2, 0}, value["task"]...))
	f.Fuzz(func(t *testing.T, data []byte) {
		var errs []error
		for _, d := range decoders {
			text, err := d.AppendJSON(nil, data, maxBytes, 8)
			if err == nil && (!json.Valid(text) || len(text) > maxBytes) || err != nil && stream.ReasonOf(err) == "" {
				t.Fatalf("%s, %v", text, err)
			}
			errs = append(errs, err)
		}
		if errs[0] == nil && stream.ReasonOf(errs[1]) == stream.ReasonMalformed {
			t.Fatalf("only the selecting decoder rejects it: %v", errs[1])
		}
	})
}
