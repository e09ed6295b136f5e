package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"stowage/stream"
)

// A fileCase is a file, its flags, the items and totals that must be read, and what must be said of it.
// That must be in a caveat of the record, unless it starts with "note: " or the file is refused. If said is "",
// there must be no note and no caveat.
type fileCase struct{ text, flags, want, said string }

var unfilled = regexp.MustCompile(`\{(\d|n|it)\}`)

func checkFiles(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		// Spaces in a flag's value are written as ~.
		args := strings.Fields("--json --time-limit 50ms " + c.flags)
		for i := range args {
			args[i] = strings.ReplaceAll(args[i], "~", " ")
		}
		if c.text != "" {
			args = append(args, "-")
		}
		r := estimateArgs(t, c.text, args)
		got := "refused"
		if found := regexp.MustCompile(`"items":(\d+).*"total":\[(.*?)\]`).FindStringSubmatch(r.stdout); found != nil {
			got = found[1] + ": " + found[2]
		}
		var e stream.Estimate
		said, isNote := strings.CutPrefix(c.said, "note: ")
		if json.Unmarshal([]byte(r.stdout), &e) == nil {
			says := func(c stream.Caveat) bool { return strings.Contains(c.Detail, said) && !unfilled.MatchString(c.Detail) }
			if isClean := said == "" || isNote; isClean && (e.Caveats != nil || !e.Complete) || !isClean && !slices.ContainsFunc(e.Caveats, says) {
				t.Errorf("estimate %s on %.80q: got the caveats %v, want %q", c.flags, c.text, e.Caveats, c.said)
			}
		}
		if got != c.want || !strings.Contains(r.stderr, said) || said == "" && r.stderr != "" {
			t.Errorf("estimate %s on %.80q:\n got %s, and %q\nwant %s, and %q", c.flags, c.text, got, r.stderr, c.want, c.said)
		}
	}
}

func TestUnitsAreKnownAndADoubtfulOneIsTold(t *testing.T) {
	const jobs = "--machines 2"
	checkFiles(t, []fileCase{
		{"job,took\na,1m 30s\nb,250ms\nc,2m\n", jobs, "3: 210.25", ""},
		{"1m 30s\n2m 5s\n", jobs, "2: 215", ""},
		{"job;took\na;1,5 s\nb;2,25 min\n", jobs, "2: 136.5", ""},
		{"name|Elapsed\na|00:01:30\nb|1-02:00:00\nc|01:02.5\n", jobs, "3: 93752.5", ""},
		{"took\n01:30\n", jobs, "1: 90", "minutes and seconds"},
		{`{"a": "1m30s", "b": "2m"}`, jobs, "2: 210", ""},
		{`[{"job": "a", "t": {"wall": "00:10:00"}}]`, jobs, "1: 600", ""},
		{"job,took\na,5m\n", jobs, "1: 0.005", "--unit s"},
		{`{"a": "5m", "b": "7m"}`, jobs, "2: 0.012", "--unit s"},
		{"job,took\na,5m\n", jobs + " --unit s", "1: 300", ""},
		{"job,took\na,5m\n", jobs + " --unit none", "1: 0.005", ""},
		{"job,took\na,5m\n", "--deadline 1h", "1: 300", ""},
		{"took\n90s\n", "--deadline 2m", "1: 90", ""},
		{"took\n90\n", "--deadline 2m", "refused", "write 2min"},
		{"took\n" + strings.Repeat("5m\n", 600) + "1m30s\n", jobs, "refused", "earlier cells with m"},
		{"cpu\n500m\n", jobs, "1: 0.5", ""},
		{"duration_ms\n1500\n", "--deadline 2s", "1: 1.5", ""},
		{"duration_ms\n1500\n", "--deadline 2000", "1: 1500", ""},
		{`{"durationMs": 1500}` + "\n" + `{"durationMs": 500}`, "--deadline 2s", "2: 2", ""},
		{"size\n512 MB\n4 GiB\n", "--capacity 8~GiB", "2: 4806967296", ""},
		{"size\n512 MB\n3s\n", "--capacity 8Gi", "refused", "in seconds, where bytes"},
		{"size\n512 MB\n3\n", "--capacity 8Gi", "2: 512000003", "read in bytes"},
		{"cpu,Memory (in MB)\n1,512\n", "--capacity cpu=2,memory=1Gi", "1: 1,512000000", "--unit MiB"},
		{"cpu,Memory (in MB)\n1,512\n", "--capacity cpu=2,memory=1024", "1: 1,512", ""},
		{"cpu,memory_gib\n1,2\n", "--capacity cpu=2,memory=4Gi", "1: 1,2147483648", ""},
		{"cpu,memory\n1,2\n", "--capacity cpu=2,memory=4Gi", "1: 1,2", "different units"},
		{"cpu,memory\n1,2\n", "--capacity cpu=2,memory=4Gi --unit none,GiB", "1: 1,2147483648", ""},
		{"ReqMem\n17G\n", "--capacity 64Gi", "1: 17000000000", "Slurm"},
		{"ReqMem\n1G\n2K\n3\n", "--capacity 64Gi --unit MiB", "3: 1076889600", ""},
		{`[[2,8],["500m",1]]`, "--capacity 4,16Gi --unit none,GiB", "2: 2.5,9663676416", ""},
		{`["5m"]`, "--deadline 1h", "1: 300", ""},
		{"48 1/2\n47 3/4\n", "--capacity 96", "2: 96.25", ""},
	})
}

func TestAlignedAndRuledTablesAreReadByPosition(t *testing.T) {
	const pair = "--capacity cpu=64,memory=128"
	checkFiles(t, []fileCase{
		{"NAME   GPU   CPU   MEMORY   DISK\na      1     8     32       100\nb            16    64       50\n", pair, "2: 24,96", ""},
		{"VM Name   CPU   Memory\nwéb 1     4     16\nb         2     8\n", pair, "2: 6,24", ""},
		{"NAME   RESTARTS     CPU   MEMORY   LABELS\na      2 (5m ago)   1     2        a=1,b=2\nb      0            3     4        c=3,d=4\n", pair, "2: 4,6", ""},
		{"   JobID  Partition   CPU  Memory \n-------- ---------- ----- ------- \n7             short     8      16 \n7.batch                 4       2 \n", pair, "2: 12,18", `"7.batch" is an item beside "7"`},
		{"JobID|Elapsed\n7|00:01:00\n7.batch|00:01:00\n7.0|00:00:30\n", `--machines 2 --columns Elapsed --jq select(.JobID|tostring|contains(".")|not)`, "1: 60", ""},
		{" name | cpu | memory \n------+-----+--------\n a    |   1 |      2\n      |   3 |      4\n(2 rows)\n", pair, "2: 4,6", ""},
		{"+-----+--------+\n| cpu | memory |\n+-----+--------+\n|   1 |      2 |\n+-----+--------+\n1 row in set (0.00 sec)\n", pair, "1: 1,2", ""},
		{"┌──────┬─────┬────────┐\n│ name │ cpu │ memory │\n├──────┼─────┼────────┤\n│ a b  │   1 │      2 │\n└──────┴─────┴────────┘\n", pair, "1: 1,2", ""},
		{"| name | size |\n|:--|--:|\n| a | 3 |\n| **Total** | 3 |\n", "--capacity 9", "1: 3", "Total"},
		{"NAME   MEMORY\na      512 MB\nb      1 GB\n", "--capacity 2G", "2: 1512000000", ""},
		{"\x1b[1mNAME   GPU   CPU   MEMORY\x1b[0m\ra      1     8     32\rb            16    64\r", pair, "2: 24,96", ""},
		{"name cpu memory disk\nweb 4 16 9\ndb 2 8\n", pair, "2: 6,24", "3 cells of 4"},
		{"; Version: 2.2\n;\n; MaxJobs: 2\n1 0 30 4\n; a pause\n2 5 60 -1\n", "--machines 2 --columns 3", "2: 90", ""},
		{"% a\n3\n% b\n4\n", "--capacity 9 --comment %", "2: 7", ""},
	})
}

func TestAGuessAboutRowsOrColumnsIsToldWithTheFlagThatSettlesIt(t *testing.T) {
	checkFiles(t, []fileCase{
		{"name,size\na,1\nb,2\n", "--capacity 9", "2: 3", ""},
		{"id,job\n1,a\n2,b\n", "--machines 2", "2: 3", "looks like an id"},
		{"1,9\n2,8\n3,9\n4,7\n", "--machines 2", "4: 10,33", "looks like an id"},
		{"time,size\n10:00:00,4\n", "--capacity 9", "1: 4", ""},
		{"time,cpus\n10:00:00,4\n", "--machines 2", "1: 4", "--columns time"},
		{"cpus,Elapsed\n4,00:10:00\n", "--machines 2", "refused", "several columns"},
		{"length,qty\n5,3\n", "--capacity length=9", "1: 5", "--count-column qty"},
		{"length,qty\n5,3\n", "--capacity length=9 --count-column qty", "3: 15", ""},
		{"19 11 23\n", "--machines 2", "1: 19,11,23", "--jq '.[]'"},
		{"19 11 23\n", "--machines 2 --jq .[]", "3: 53", ""},
		{"part,length\n# 1,40\nshelf,30\n", "--capacity 99", "1: 30", "--comment none"},
		{"part,length\n# 1,40\nshelf,30\n", "--capacity 99 --comment none", "2: 70", ""},
		{"id,name,size\n1,a,4\n2,b,4\nTotal,,8\n", "--capacity size=9", "2: 8", "Total"},
		{"team,vm,size\nA,a,4\nA,b,4\n,A subtotal,8\nB,c,2\nB Total,,2\nGrand Total,,10\n", "--capacity 99", "3: 10", "subtotal"},
		{"name,size\nTotal,8\na,4\nb,4\n", "--capacity 9", "3: 16", "no sum"},
		{"name,size\na,4\nTotal,4\n", "--capacity 9 --keep-totals", "2: 8", ""},
		{"size\n1\nx\ny\n", "--skip-bad", "1: 1", "probably misread"},
		{"{\"ids\":[1,15]}\n{\"ids\":[2]}\n", "--capacity 64", "2: 18", "--jq '.ids | length'"},
		{`[["a",1.5],["b",2.5]]`, "--machines 2", "2: 4", ""},
		{`{"version":1,"times":{"a":30,"b":40}}`, "--machines 2 --columns times", "2: 70", ""},
		{`{"version":1,"times":{"a":30,"b":40}}`, "--machines 2", "2: 70", "--columns"},
		{`{"tests":[` + strings.Repeat(`{"ms":1},`, 40_000) + `{"ms":1}],"passes":[{"ms":5}]}`, "--machines 2 --columns passes.ms", "1: 5", ""},
		{`{"tests":[` + strings.Repeat(`{"ms":1},`, 40_000) + `{"ms":1}],"passes":[{"ms":5}]}`, "--machines 2", "40001: 40001", "--jq '.passes[]'"},
		{`{"data":[{"n":1}],"has_more":true}`, "", "1: 1", "only one page"},
		{`{"data":[{"n":1}],"nextPageToken":"a"}`, "--jq .data[].n", "1: 1", "only one page"},
		{`{"data":[{"n":1}],"next":null}`, "", "1: 1", ""},
	})
	checkRuns(t, []runCase{
		{"Sizes of May\n\nname,took\n# slow\na,1m30s\nb,x\nTotal,90s\n", "--machines 1 --skip-bad -", 0,
			[]string{"read took in seconds left out lines above the table: 1 (line 1) comments: 1 (line 4) bad rows: 1 (line 6) totals: 1 (line 7)"}},
		{"size,n\n1,1e12\n", "--count-column n --assign - -", 1, []string{"100,000,000 lines, which is the limit"}},
		{strings.Repeat("1", 40<<20), "-", 1, []string{"stdin:1: the line is longer than 16 MiB"}},
	})
}

func TestJQAndGroupsMakeTheItems(t *testing.T) {
	writeFiles(t, map[string]string{"a": "file,s\nx,1\ny,2\n", "b": "s;file\n4,5;x\n", "none": "", "today": "y\r\nnew\n\nx\n", "gone": "z\n",
		"v1": "cpu,memory\n1,2\n", "v2": "memory,cpu\n20,10\n"})
	checkFiles(t, []fileCase{
		{"vm;state;cpu\na;on;1,5\nb;off;8\n", `--capacity 8 --jq select(.state=="on")|.cpu*2`, "1: 3", ""},
		{"0.7\n0.1\n", "--jq .+0.1", "2: 1", ""},
		{"1,-2\n3,-4\n", "--capacity 9 --jq .[0]-.[1]", "2: 10", ""},
		{"name,took\na,1m30s\nTotal,90s\n", "--machines 1 --jq .took", "1: 90", "Total"},
		{"{\"a\":{\"ms\":5},\n\"b\":[{\"ms\":7}]}", "--machines 1 --jq ..|.ms?//empty", "2: 12", ""},
		{"{\"n\":1}\n{\"n\":\"a\"}\n{\n", "--jq .n*1+0 --skip-bad", "1: 1", "stdin:2: --jq"},
		{"1\n", "--jq empty", "0: 0", "no output"},
		{"1\n", "--jq .[", "refused", "column 3"},
		{"", "--machines 2 a b none", "3: 7.5", "none: it has no row"},
		{"", "--machines 2 --columns cpu,memory v1 v2", "2: 11,22", ""},
		{"", "--capacity 99,99 v1 v2", "2: 11,22", ""},
		{"", "--machines 2 a ./a", "refused", "given twice"},
		{"", "--capacity 4 a b", "refused", "b:2: "},
		{"", "--machines 2 --group-by file a b", "2: 7.5", ""},
		{"", "--machines 2 --group-by file --tests today a b", "3: 11.25", "3.75 each"},
		{"", "--machines 2 --group-by file --tests today --default-duration 1m a b", "3: 67.5", ""},
		{"", "--machines 2 --group-by file --tests gone a", "refused", "none of the tests"},
		{`{"x": 1, "old": 9}`, "--machines 2 --tests today --default-duration 2", "3: 5", ""},
		{"", "--machines 2 --group-by file --label s --assign out a", "refused", "must be the column"},
	})
	checkRuns(t, []runCase{{"", "--machines 1 --tests today --label file --assign - a b", 0, []string{"0 y 0 new 0 x"}}})
}

func TestKubernetesObjectsCountOnceAndByTheirReplicas(t *testing.T) {
	const (
		node     = "--capacity cpu=8,memory=1Gi"
		template = "  template:\n    spec:\n      containers:\n      - resources: {requests: {cpu: 1500m, memory: 1Mi}}\n"
	)
	workload := func(kind, spec string) string {
		return "---\napiVersion: apps/v1\nkind: " + kind + "\nmetadata: {name: web}\nspec:\n" + spec + template
	}
	named := func(name string, cpu int, metadata string) string {
		return strings.Replace(pod("a", "", cpu, ""), `"name":"p","ownerReferences":[]`, fmt.Sprintf(`"name":%q%s`, name, metadata), 1)
	}
	event := func(kind, object string) string { return `{"type":"` + kind + `","object":` + object + "}\n" }
	owned := named("web-1", 1, `,"labels":{"pod-template-hash":"5f"},"ownerReferences":[{"kind":"ReplicaSet","name":"web-5f"}]`)
	writeFiles(t, map[string]string{"app.yaml": workload("Deployment", "  replicas: 3\n"), "pods.json": list([]string{owned})})
	checkFiles(t, []fileCase{
		{"# Source: a\n---\napiVersion: v1\nkind: Service\nmetadata: {name: web}\nspec: {type: ClusterIP}\n---\n" + workload("Deployment", "  replicas: 3\n") +
			workload("StatefulSet", "") + workload("Job", "  parallelism: 4\n  completions: 2\n"), node, "6: 9,6291456", ""},
		{workload("Deployment", "  replicas: 2\n") + workload("DaemonSet", ""), node, "2: 3,2097152", "note: took cpu=1.5,memory=1Mi and 1 pod off every node"},
		{workload("Deployment", "") + workload("Deployment", "  replicas: many\n"), node, "refused", "stdin:11: "},
		{"", node + " app.yaml pods.json", "1: 1,1048576", "note: whose own pods are listed: 1"},
		{named("a", 1, "") + named("b", 1, "") + named("a", 2, ""), node, "2: 3,2097152", "note: earlier states"},
		{event("ADDED", named("a", 1, "")) + event("ADDED", named("b", 2, "")) + event("DELETED", named("a", 1, "")), node, "1: 2,1048576", "note: deleted"},
		{strings.TrimSuffix(list([]string{named("a", 1, "")}), "}") + `,"metadata":{"continue":"x"}}`, node, "1: 1,1048576", "only one page"},
		{"apiVersion: v1\nitems:\n- " + strings.ReplaceAll(named("a", 1, ""), "\n\t\t", "") + "\nmetadata: {continue: x}\n", node, "1: 1,1048576", "only one page"},
		{strings.Replace(named("a", 1, ""), `"cpu"`, `"gpu.intel.com/i915":"1","cpu"`, 1), node, "1: 1,1048576", `ignored "gpu.intel.com/i915"`},
		{named("a", 1, ""), node + ",gpu=1", "1: 1,1048576,0", `note: no pod asks for "gpu"`},
	})
}

func TestTheManualsJQRecipesGiveTheRightSizes(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/formats.md")
	if err != nil {
		t.Fatal(err)
	}
	writeFiles(t, map[string]string{
		"tokens.jsonl": `{"input_ids":[5,6,7]}` + "\n" + `{"input_ids":[` + strings.Repeat("9,", 2999) + "9]}\n",
		"playwright.json": `{"suites":[{"specs":[{"file":"a","tests":[{"results":[{"duration":1000},{"duration":500}]}]}],
			"suites":[{"specs":[{"file":"a","tests":[{"results":[{"duration":250}]}]},{"file":"b","tests":[{"results":[]}]}]}]}],"stats":{"duration":9}}`,
		"jest.json":    `{"testResults":[{"name":"a","startTime":1700000000000,"endTime":1700000002500,"assertionResults":[{"duration":9}]}]}`,
		"services.csv": "service,cpu,replicas\nweb,2,3\ndb,4,2\n",
		"parts.csv":    "part,length,copies\nleg,597,4\ntop,1200,1\n",
	})
	want := []string{"2: 3003", "2: 2112", "2: 1.75", "1: 2.5", "5: 3603", "5: 14"}
	recipes := regexp.MustCompile(`(?m)^estimate ([^'\n]*(?:\\\n)?[^'\n]*)--jq '(.*)' (\S+)$`).FindAllStringSubmatch(string(page), -1)
	if len(recipes) != len(want) {
		t.Fatalf("found %d recipes", len(recipes))
	}
	for i, recipe := range recipes {
		flags := strings.ReplaceAll(recipe[1], `\`, "") + "--jq " + strings.ReplaceAll(recipe[2], " ", "~") + " " + recipe[3]
		checkFiles(t, []fileCase{{"", flags, want[i], ""}})
	}
}
