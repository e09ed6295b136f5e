package files

import (
	"strings"
	"testing"

	"stowage/internal/input/table"
)

var jsonCases = []fileCase{
	{"numbers", free, `[1, 2.5, "500m"]`, "1|2.5|0.5"},
	{"numbers on lines", scalar, "[\n1,\n2\n]\n", "1|2"},
	{"one vector", pair, `[2, 8]`, "2 8"},
	{"vectors", free, `[[2,8],[4,16]]`, "2 8|4 16"},
	{"vectors, a line each", free, "[2,8]\n[4,16]\n", "2 8|4 16"},
	{"none", free, `[]`, ""},
	{"records", scalar, "0.5\n{\"size\":1,\"count\":3,\"id\":7}\n\n{\"sizes\":[2,3]}\n", "0.5|1 x3|2+3"},
	{"one record", scalar, `{"sizes":[2,3]}`, "2+3"},
	{"records spread over lines", scalar, "{\n\"size\": 1\n}\n{\n\"size\": 2\n}", "1|2"},
	{"operations", free, "{\"op\":\"reset\"}\n{\"size\":1,\"op\":\"remove\"}\n", "reset|remove 1"},
	{"named sizes", cpuMemory, "{\"size\":{\"memory\":8,\"cpu\":2}}\n{\"size\":{\"cpu\":1}}\n", "2 8|1 0"},
	{"named sizes, no capacity", free, "{\"size\":{\"b\":8}}\n{\"size\":{\"a\":1,\"b\":2}}\n", "8 0|2 1"},
	{"size as a column", pick("size"), `[{"size":1,"count":2}]`, "1 x2"},
	{"another column beside size", pick("time"), `[{"size":1,"time":5}]`, "5"},
	{"a size that is a word", free, `[{"size":"large","time":5}]`, "5"},
	{"an unknown column beside size", pick("time"), `[{"size":1}]`, `!f:1: there is no column "time"*`},
	{"names to seconds", free, "{\n\"a\": 1.5,\n\"size\": 2,\n\"c\": 3\n}", "1.5|2|3"},
	{"names as keys", Options{KeyColumn: "name"}, `{"a\u00e9": 1, "b": 2}`, "aé=1|b=2"},
	{"names to objects", Options{KeyColumn: "name"}, `{"a": {"ok": true, "time": 1}, "b": {"time": 2}}`, "a=1|b=2"},
	{"names to vectors", pair, `{"a": [1,2], "b": [3,4]}`, "1 2|3 4"},
	{"objects", cpuMemory, `[{"Memory":8,"CPU":2,"id":1}]`, "2 8"},
	{"one object", cpuMemory, `{"memory":8,"cpu":2}`, "2 8"},
	{"paths", pick("c.req.nvidia.com/gpu"), "{\"c\":[{\"req\":{\"nvidia.com/gpu\":1}},{\"req\":{\"nvidia.com/gpu\":2}}]}\n{\"c\":{\"req\":{\"nvidia.com/gpu\":4}}}", "3|4"},
	{"key and count", Options{KeyColumn: "meta.zone", CountColumn: "n"}, `[{"meta":{"zone":"eu"},"n":4,"gb":2}]`, "eu=2 x4"},
	{"a wrapper", free, `{"total":2,"tests":[{"name":"a","time":1},{"name":"b","time":2}],"tags":["x"]}`, "1|2"},
	{"a wrapper in the path", pick("tests.time"), `{"runs":[{"time":9}],"tests":[{"time":1},{"time":2}]}`, "1|2"},
	{"a column as an array", pick("tokens"), `{"ids":[7,8],"tokens":[1,2]}`, "1|2"},

	{"several numbers", scalar, `[{"a":1,"b":2}]`, "!f:1: several columns hold numbers: a, b; *"},
	{"several arrays", free, `{"a":[1,2],"b":[3,4]}`, "!f:1: the object holds several arrays*"},
	{"columns as arrays", cpuMemory, `{"cpu":[1,2],"memory":[3,4]}`, "!f:1: *separate arrays; pass --jq '[.cpu, .memory] | transpose[]'"},
	{"a missing size", cpuMemory, "{\"cpu\":1,\"memory\":2}\n{\"cpu\":1,\"memory\":null}\n", "1 2|<f:2: memory is empty; pass --empty-as-zero*>"},
	{"a missing size, allowed", Options{EmptyAsZero: true}, "{\"n\":1}\n{}\n", "1|0"},
	{"null", free, "{\"a\":1,\n\"b\":null}", `1|<f:2: "b": the size is empty*>`},
	{"null, allowed", Options{EmptyAsZero: true}, "[1,null]", "1|0"},
	{"a broken line", free, "{\"size\":1}\n{\"size\":\n{\"size\":3}\n", "1|<f:2: not JSON*>|3"},
	{"a broken first line", free, "{\"size\":1\n{\"size\":2}\n{\"size\":3}\n", "<f:1: not JSON*>|2|3"},
	{"cut short", free, "[1,\n2", "1|2|!f:2: the JSON ends before its closing ]"},
	{"cut inside a row", free, "[{\"n\":1},\n{\"n\":", "1|!f:2: the JSON value that starts here never ends"},
	{"a missing comma", free, "[1,\n2 3]", "1|2|!f:2: not JSON*"},
	{"a last comma", free, "{\"a\":1,\n}", "1|!f:2: not JSON*"},
	{"a title in brackets", free, "[March]\nsize\n1\n", "1"},
}

func TestEachShapeOfJSONIsReadOrRefusedByName(t *testing.T) { check(t, jsonCases) }

func TestALongListWithAnElementOnEachLineIsNoJSONLines(t *testing.T) {
	const element = `{"n":1}`
	n := 2 * table.HeadBytes / len(element)
	rest, want := strings.Repeat(element+",\n", n)+element+"]}", strings.Repeat("1|", n)+"1"
	check(t, []fileCase{
		{"after the bracket", free, `{"items":[` + "\n" + rest, want},
		{"at the bracket", free, `{"items":[` + rest, want},
	})
}

// podList returns a list as kubectl prints it, of pods whose spec and status are given.
func podList(pods ...string) string {
	for i, body := range pods {
		pods[i] = `{"apiVersion":"v1","kind":"Pod","metadata":{"name":"p","namespace":"ns","labels":{"app":"web"}},` + body + "}"
	}
	return `{"apiVersion":"v1","items":[` + "\n" + strings.Join(pods, ",\n") + `],"kind":"List","metadata":{"resourceVersion":""}}`
}

func asks(cpu, memory string) string {
	return `"resources":{"requests":{"cpu":"` + cpu + `","memory":"` + memory + `"}}`
}

func TestAPodCountsAtItsEffectiveRequest(t *testing.T) {
	const sidecar = `"restartPolicy":"Always",`
	app := `"containers":[{"name":"a",` + asks("500m", "1Ki") + `},{"name":"b",` + asks("1", "100") + `}]`
	plain := `"spec":{` + app + `}`
	resizing := `"containerStatuses":[{"name":"a",` + asks("2", "24") + `},{"name":"b",` + asks("1", "100") + `}]`
	gpu := podList(`"spec":{"containers":[{"resources":{"limits":{"nvidia.com/gpu":"2"}}}]}`)
	check(t, []fileCase{
		{"containers add up", free, podList(plain), "1.5 1124"},
		{"no requests", pair, podList(`"spec":{"containers":[{"resources":{}}]}`), "0 0"},
		{"the largest init container, in each resource", free,
			podList(`"spec":{"initContainers":[{` + asks("2", "1") + `},{` + asks("1", "1") + `}],` + app + `}`), "2 1124"},
		{"a sidecar runs beside the later init containers only", free,
			podList(`"spec":{"initContainers":[{` + asks("3", "1") + `},{` + sidecar + asks("1", "10") + `},{` + asks("2500m", "1") + `}],` + app + `}`), "3.5 1134"},
		{"the pod's own request replaces the containers'", free,
			podList(`"spec":{"resources":{"requests":{"cpu":"4"}},` + app + `}`), "4 1124"},
		{"overhead comes on top", free,
			podList(`"spec":{"overhead":{"cpu":"250m","memory":"6"},"resources":{"requests":{"cpu":"4"}},` + app + `}`), "4.25 1130"},
		{"a resize counts at its larger end", free, podList(plain + `,"status":{` + resizing + `}`), "3 1124"},
		{"a refused resize does not count", free,
			podList(plain + `,"status":{"conditions":[{"type":"PodResizePending","reason":"Infeasible"}],` + resizing + `}`), "3 124"},
		{"finished pods are left out", free,
			podList(plain+`,"status":{"phase":"Succeeded"}`, plain+`,"status":{"phase":"Pending"}`, plain+`,"status":{"phase":"Failed"}`), "1.5 1124"},
		{"a limit stands for a missing request", pick("nvidia.com/gpu", "gpu", "pods"), gpu, "2 2 1"},
		{"the capacity's order", Options{Dims: 2, Dimensions: []string{"Memory", "cpu"}}, podList(plain), "1124 1.5"},
		{"by label", Options{KeyColumn: "labels.app"}, podList(plain), "web=1.5 1124"},
		{"by name", Options{KeyColumn: "name"}, podList(plain), "ns/p=1.5 1124"},
		{"one pod", free, `{"apiVersion":"v1","kind":"Pod",` + plain + `}`, "1.5 1124"},
		{"from the API server", free, `{"kind":"PodList","items":[{"metadata":{},"status":{},` + plain + `}]}`, "1.5 1124"},
		{"no pods", cpuMemory, podList(), ""},
		{"a mistyped resource", pick("cpu", "mem"), podList(plain), `!f:2: "mem" is not a resource*`},
		{"one unnamed dimension", scalar, podList(plain), "!f:2: pods ask for several resources*"},
		{"a bad quantity", free, podList(`"spec":{"containers":[{` + asks("lots", "1") + `}]}`), `<f:2: Pod "p": not a number*>`},
		{"something else in the list", free, podList(plain, `"kind":"Service"`), "1.5 1124"},
		{"a pod with no containers", free, podList(plain, `"spec":{}`), "1.5 1124|<f:3: *not a pod*>"},
	})
}
