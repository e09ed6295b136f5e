package main

import (
	"strings"
	"testing"
)

func TestATotalIsLeftOutOrToldWhateverItsLabel(t *testing.T) {
	const rows, bin = "name,size\na,3\nb,4\nc,6\n", "--capacity 99"
	checkFiles(t, []fileCase{
		{rows + "Итого,13\n", bin, "3: 13", "left out"},
		{rows + "合計,13\n", bin, "3: 13", "left out"},
		{rows + "All,13\n", bin, "4: 26", "stdin:5: took this row for an item"},
		{rows + "NULL,13\n", bin + " --jq .size", "4: 26", "is the last"},
		{rows + "All,13\n", bin + " --keep-totals", "4: 26", ""},
		{rows + "d,13\ne,1\n", bin, "5: 27", ""},
		{"name,size\na,2\nb,2\nc,4\nd,8\n", bin, "4: 16", ""},
		{"name,size\na,3\nb,4\n,7\n", bin, "3: 14", "no label"},
		{"name,length,qty\na,30,2\nb,9,1\nTotal,,3\n", "--capacity length=99 --count-column qty", "3: 69", "left out"},
		{"cpu,memory\n3,1\n4,1\nTotal,2\n", "--capacity 9,9", "2: 7,2", "left out"},
		{"cpu,memory\n3,1\n4,1\n6,1\n13,3\n", "--capacity 99,99", "4: 26,6", "is the last"},
		{"name,size\na,3\nb,5\nTotal,8\nAverage,4\n", bin, "3: 12", "an average"},
		{`{"a":3,"b":4,"total":7}`, bin, "2: 7", "left out"},
		{`[{"name":"a","size":3},{"name":"b","size":4},{"name":"Total","size":7}]`, bin, "2: 7", "left out"},
		{`{"a":3,"b":4,"c":7}`, bin, "3: 14", ""},
	})
}

func TestAUnitIsFoundAnywhereInAHeaderOrItsAbsenceIsTold(t *testing.T) {
	const hour, bytes = "--deadline 1h", "--capacity 64Gi"
	checkFiles(t, []fileCase{
		{"wallTimeMs\n500\n", hour, "1: 0.5", ""},
		{"ms_elapsed\n500\n", hour, "1: 0.5", ""},
		{"job,Minutes taken\na,2\n", hour, "1: 120", ""},
		{"Duration (min.)\n2\n", hour, "1: 120", ""},
		{"min_duration\n2\n", hour, "1: 2", ""},
		{"Dauer (Std)\n2\n", hour, "1: 2", "no unit that is known"},
		{"Time (m)\n2\n", hour, "1: 2", "no unit that is known"},
		{"took (hh:mm)\n00:30\n", hour, "1: 1800", ""},
		{"took (mm:ss)\n00:30\n", hour, "1: 30", ""},
		{"took\nP1DT1M\nP1D\n", "--machines 2", "2: 172860", ""},
		{"took\nPT1M\nP1M\n", "--machines 2", "refused", "P1M"},
		{"cpu,MemoryMiB\n1,2\n", "--capacity cpu=2,memory=4Mi", "1: 1,2097152", ""},
		{"cpu,Memory （GiB）\n1,2\n", "--capacity cpu=2,memory=4Gi", "1: 1,2147483648", ""},
		{"maxMemoryGB\n2\n", bytes, "1: 2000000000", "--unit GiB"},
		{"memory_gib_avg\n2\n", bytes, "1: 2147483648", ""},
		{"Memory (limit)\n2Gi\n", bytes, "1: 2147483648", ""},
	})
}

func TestFilesWithDifferentColumnsAreNotAddedUpInSilence(t *testing.T) {
	writeFiles(t, map[string]string{"ms": "duration_ms\n1000\n", "s": "duration_s\n1\n", "upper": "Duration MS\n1\n"})
	checkFiles(t, []fileCase{
		{"", "--machines 2 ms s", "2: 1001", "duration_ms in one file and duration_s in another"},
		{"", "--machines 2 ms upper", "2: 1001", ""},
	})
}

func TestWhatToolsPrintAroundATableIsNoRow(t *testing.T) {
	const bin = "--capacity size=9"
	checkFiles(t, []fileCase{
		{"| job | size |\n| - | - |\n| a \\| 5 | 3 |\n| b | 4 |\n| **Total** | **7** |\n", bin, "2: 7", "Total"},
		{"+------+\n| size |\n+------+\n|    3 |\n+------+\n1 row in set, 1 warning (0.00 sec)\n", bin, "1: 3", ""},
		{" job | size \n-----+------\n a   |    3\n(1 row)\n\nTime: 0.512 ms\n", bin, "1: 3", ""},
		{"NAME   CPU(cores)   CPU%   MEMORY(bytes)   MEMORY(%)\nn1     250m         6%     1Mi             10%\n", "--capacity cpu=4,memory=8Mi", "1: 0.25,1048576", ""},
		{"NAME   CPU(cores)\na      250m\nb      1m\n       ________\n       251m\n", "--capacity cpu=4", "3: 0.502", "no label"},
	})
}

func TestIDsCountsListsAndPagesAreToldUnderTheirUsualNames(t *testing.T) {
	const jobs = "--machines 2"
	checkFiles(t, []fileCase{
		{"Job Number,state\n101,done\n205,done\n", jobs, "2: 306", "looks like an id"},
		{"job\n7\n3\n", jobs, "2: 10", ""},
		{"101|00:10:00\n205|00:05:00\n", jobs, "2: 306", "pass --columns 2"},
		{"1|00:10:00\n1.batch|00:10:00\n", jobs + " --columns 2", "2: 1200", "sacct with -X"},
		{"length,No. of pieces\n5,3\n", "--capacity length=9", "1: 5", "looks like a count"},
		{"length;Stück\n5;3\n", "--capacity length=9", "1: 5", "looks like a count"},
		{"length,token_count\n5,3\n", "--capacity length=9", "1: 5", ""},
		{`[{"size":5,"qty":3}]`, "--capacity 9", "1: 5", "--count-column qty"},
		{`[{"size":5,"qty":3}]`, "--capacity 9 --count-column qty", "3: 15", ""},
		{"shard,ids\n17,\"[1, 2, 3]\"\n", "--capacity 99", "1: 17", "--jq '.ids | fromjson | length'"},
		{"shard,ids\n17,\"[1, 2, 3]\"\n", "--capacity 99 --jq .ids|fromjson|length", "1: 3", ""},
		{`{"input_ids":[1,2],"mask":[1,1]}` + "\n" + `{"input_ids":[4],"mask":[1]}`, "--capacity 99", "refused", "--jq '.input_ids | length'"},
		{`{"data":[{"d":1}],"NextContinuationToken":"a"}`, jobs + " --columns d", "1: 1", "only one page"},
		{`{"data":[{"d":1}],"links":{"next":{"href":"a"}}}`, jobs + " --columns d", "1: 1", "only one page"},
		{`{"data":[{"d":1}],"isLast":false}`, jobs + " --columns d", "1: 1", "only one page"},
		{`{"total_count":2,"jobs":[{"d":1}]}`, jobs + " --columns d", "1: 1", `"total_count" shows`},
		{`{"total_count":2,"jobs":[{"d":1}]}`, jobs + " --jq .jobs[].d", "1: 1", `"total_count" shows`},
		{`{"total_count":2,"jobs":[{"d":1},{"d":2}]}`, jobs + " --columns d", "2: 3", ""},
		{`{"total_count":2,"jobs":[{"d":1}]} {"total_count":2,"jobs":[{"d":2}]}`, jobs + " --jq .jobs[].d", "2: 3", ""},
		{`{"total_count":2,"jobs":[{"d":1}]}` + "\n" + `{"total_count":2,"jobs":[{"d":2}]}`, jobs + " --jq .jobs[].d", "2: 3", ""},
		{`{"next":"a","jobs":[{"d":1}]}` + "\n" + `{"next":null,"jobs":[{"d":2}]}`, jobs + " --jq .jobs[].d", "2: 3", ""},
		{`{"jobs":[{"d":1}],"meta":{"totalPages":3}}`, jobs + " --columns d", "1: 1", `"totalPages" shows`},
		{`{"jobs":[{"d":7}],"startAt":0,"total":7}`, jobs + " --columns d", "1: 7", `"total" shows`},
		{`{"jobs":[{"d":1}],"a":"` + strings.Repeat("x", 3000) + `","b":"` + strings.Repeat("x", 3000) + `","has_more":true}`, jobs + " --columns d", "1: 1", `"has_more" shows`},
		{`{"next":"a","jobs":[]}` + "\n" + `{"next":"b","jobs":[{"d":1}]}`, jobs + " --jq .jobs[].d", "1: 1", `"next" shows`},
		{`{"total_count":2,"jobs":[{"d":1}],"included":[{"id":1}]}`, jobs + " --jq .jobs[].d", "1: 1", `"total_count" shows`},
		{`{"page_count":300,"chapters":[{"d":1}]}`, jobs + " --jq .chapters[].d", "1: 1", ""},
		{`{"jobs":[{"d":1}],"meta":{"page":1,"pageCount":2}}`, jobs + " --jq .jobs[].d", "1: 1", `"pageCount" shows`},
		{`{"jobs":[{"d":1}],"currentPage":"1","pageCount":2}`, jobs + " --columns d", "1: 1", `"pageCount" shows`},
		{`{"next":"a","jobs":[{"d":1}]}` + "\n" + `{"next":"b","jobs":[]}`, jobs + " --jq .jobs[].d", "1: 1", `"next" shows`},
		{`{"jobs":[{"d":7}],"total":7}`, jobs + " --columns d", "1: 7", ""},
		{"[1,2,3]\n[4,5]\n", "--capacity 9", "refused", "--jq length"},
	})
}

func TestYAMLIsReadWhateverTheLengthOfItsFirstDocument(t *testing.T) {
	writeFiles(t, map[string]string{
		"short.yaml": "size: 1\n---\nsize: 2\ncount: 3\n",
		"page.yaml":  "apiVersion: v1\nitems:\n- size: 1\nmetadata: {continue: a}\n",
	})
	checkFiles(t, []fileCase{
		{"", "--capacity 9 short.yaml", "4: 7", ""},
		{"", "--capacity 9 --jq .size short.yaml", "2: 3", ""},
		{"", "--capacity 9 --jq .items[].size page.yaml", "1: 1", `"continue" shows`},
	})
}

func TestNoPodOfAManifestIsMissedInSilence(t *testing.T) {
	const (
		node     = "--capacity cpu=8"
		template = "template: {spec: {containers: [{resources: {requests: {cpu: 1}}}]}}"
	)
	object := func(kind, rest string) string {
		return "---\napiVersion: v1\nkind: " + kind + "\nmetadata: {name: a}\n" + rest + "\n"
	}
	web := object("Deployment", "spec: {"+template+"}")
	checkFiles(t, []fileCase{
		{web + object("PyTorchJob", "spec: {workers: {replicas: 4, "+template+"}}"), node, "1: 1", `"PyTorchJob"`},
		{object("CronJob", "spec: {jobTemplate: {spec: {"+template+"}}}"), node, "refused", "left out the CronJobs"},
		{object("Job", "spec: {parallelism: 5, completions: 10, "+template+"}\nstatus: {succeeded: 8}"), node, "2: 2", ""},
		{object("Pod", "spec: {resources: {limits: {cpu: 4}}, containers: [{name: a}]}"), node, "1: 4", ""},
		{object("Pod", "spec: {resources: {limits: {cpu: 4}}, containers: [{resources: {requests: {cpu: 1}}}]}"), node, "1: 1", ""},
		{web, node + " --group-by namespace", "1: 1", ""},
	})
}

func TestAProgramOrAWrapperHidesNoUnitTotalOrStep(t *testing.T) {
	checkFiles(t, []fileCase{
		{"name,minutes\na,3\n", "--deadline 1h --jq .minutes", "1: 3", "pass --unit min"},
		{"name,minutes\na,3\n", "--deadline 1h --jq .minutes --unit min", "1: 180", ""},
		{"name,minutes\na,3\n", "--deadline 60 --jq .minutes", "1: 3", ""},
		{`{"durations_ms":[1000,500]}`, "--deadline 1h", "2: 1.5", ""},
		{"name,year,size\na,2020,3\nb,2021,4\nTotal,,7\n", "--capacity 9 --jq .size", "2: 7", "left out"},
		{"JobID|Elapsed\n1|00:10:00\n1.batch|00:10:00\n", "--machines 2 --jq .Elapsed", "2: 1200", "sacct without -X"},
		{"name\tsize\na\t1,024 MB\n", "--capacity 8Gi", "refused", "--decimal"},
	})
}

func TestARowOnWhichJQFailsIsNotToldAsOneWithNoOutput(t *testing.T) {
	for program, want := range map[string]bool{".a": false, "empty": true} {
		r := estimate(t, "1\n2\n", "--skip-bad --jq "+program+" -")
		if strings.Contains(r.stdout+r.stderr, "gave no output") != want {
			t.Errorf("--jq %s: %+v", program, r)
		}
	}
}
