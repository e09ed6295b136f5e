package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestWhatIsLeftOutIsACaveatOfTheRecordAndOfTheReport(t *testing.T) {
	writeFiles(t, map[string]string{"t": types, "gb": "name,price,Memory (GB)\na,1,4\n", "commented": "name,price,cpu\na,1,4\n# b,1,8\n", "nominal": "name,price,cpu,memory\nm,1,4,9Gi\n"})
	const bin = "--capacity cpu=4,memory=8Gi"
	plain, nodes := []string{pod("a", "", 1, "")}, []string{node("a", "m", 4, 110)}
	with := func(spec string) string { return list([]string{pod("a", "", 1, spec+",")}) }
	marked := func(spec string) string {
		return list([]string{strings.Replace(nodes[0], `"status"`, `"spec":{`+spec+`},"status"`, 1)}, plain)
	}
	beside := func(kind, spec string) string {
		return list([]string{`{"apiVersion":"v1","kind":"` + kind + `","metadata":{"name":"x"},"spec":{` + spec + `}}`,
			`{"apiVersion":"v1","kind":"Pod","metadata":{},"spec":{"containers":[{"resources":{"limits":{"cpu":1,"memory":1}}},{}]}}`})
	}
	gpu := strings.Replace(plain[0], `"cpu"`, `"nvidia.com/gpu":"1","cpu"`, 1)
	for _, c := range []struct{ stdin, flags, want string }{
		{"name,size\na,1\n", "", "true"},
		{"id,duration\n7,1\n9,1\n", "", "true"},
		{strings.Repeat(`{"size":[1,2],"size_extra":{"gpu":1}}`+"\n", 2) + `{"size":[1,2]}`, "--capacity cpu=4,memory=8", "false unmodelled_resource:2"},
		{"p95_ms\n1\n", "", "true"},
		{"1\nx\n1\n9\n1\n", "--skip-bad", "false skipped_rows:2"},
		{"name,size\na,1\nTotal,1\nb,1\nTotal,1\n", "", "false totals_left_out:2"},
		{"Sizes of May\n\nname,size\na,1\n", "", "true title_left_out:0"},
		{"Sizes of May\n\nname,size\na,1\n", "--header 3", "true"},
		{"name,size\na,1\n# b,1\n", "", "false rows_left_out:1"},
		{"took\n5m\n", "--machines 1", "false doubtful_unit:0"},
		{"cpu,memory\n" + strings.Repeat("1,65536\n", 99), "--capacity cpu=64,memory=256Gi", "false doubtful_unit:0"},
		{`{"data":[{"n":1}],"has_more":true}`, "", "false partial_list:0"},
		{"cpu,memory\n1,1\n", "--catalog t", "true"},
		{"cpu\n1\n", "--catalog t --reserve cpu=3", "true doubtful_types:1"},
		{"cpu\n1\n", "--catalog t --reserve cpu=3 --types arch=amd64", "true"},
		{"1,1\n", "--catalog t", "false doubtful_columns:0"},
		{"memory\n1\n", "--catalog gb", "true"},
		{"memory\n1 GiB\n", "--catalog gb", "true doubtful_types:0"},
		{"cpu\n1\n", "--catalog commented", "true doubtful_types:1"},

		{list(nodes, plain), "", "true"},
		{list(nodes, plain), "--catalog nominal", "true doubtful_types:0"},
		{list([]string{gpu, gpu}), bin, "false unmodelled_resource:2"},
		{list([]string{gpu, gpu}), bin + ",gpu=1", "true"},
		{with(`"resourceClaims":[{}]`), bin, "false unmodelled_resource:1"},
		{with(`"nodeSelector":{"zone":"a"}`), bin, "true unmodelled_rules:1"},
		{with(`"volumes":[{"persistentVolumeClaim":{}}]`), bin, "true unmodelled_rules:1"},
		{with(`"affinity":{"podAntiAffinity":{"requiredDuringSchedulingIgnoredDuringExecution":[{}]}}`), bin, "true unmodelled_rules:1"},
		{with(`"affinity":{"podAntiAffinity":{"preferredDuringSchedulingIgnoredDuringExecution":[{}]}}`), bin, "true"},
		{with(`"topologySpreadConstraints":[{"whenUnsatisfiable":"ScheduleAnyway"}],"tolerations":[{"key":"a"}]`), bin, "true"},
		{strings.Replace(list(plain), `"resources"`, `"ports":[{"hostPort":80}],"resources"`, 1), bin, "true"},
		{strings.Replace(list(plain), `"resources"`, `"ports":[{"hostPort":80}],"resources"`, 1), bin + " --ignore-rules", "true unmodelled_rules:1"},
		{marked(`"unschedulable":true`), "", "true broken_rules:1"},
		{marked(`"unschedulable":true`), "--ignore-rules", "true unmodelled_rules:1"},
		{marked(`"taints":[{"effect":"NoSchedule"}]`), "", "true broken_rules:1"},
		{marked(`"taints":[{"effect":"PreferNoSchedule"}]`), "", "true"},
		{beside("Service", ""), bin, "true"},
		{beside("Prometheus", `"replicas":2`), bin, "false pods_left_out:0"},
		{beside("HorizontalPodAutoscaler", ""), bin, "false pods_left_out:1"},
		{beside("LimitRange", ""), bin, "false guessed_sizes:1"},
		{list(nodes, []string{pod("a", "", 3, ""), pod("a", "", 3, ""), pod("a", "", 9, "")}), "--skip-bad", "false doubtful_types:0 broken_rules:1 skipped_rows:1"},
	} {
		e := record(t, c.stdin, c.flags+" -")
		got, report := fmt.Sprint(e.Complete), estimate(t, c.stdin, c.flags+" -").stdout
		for _, caveat := range e.Caveats {
			if got += fmt.Sprintf(" %s:%d", caveat.Code, caveat.Count); !strings.Contains(report, caveat.Detail) {
				t.Errorf("the report lacks %q:\n%s", caveat.Detail, report)
			}
		}
		if got != c.want || strings.Contains(report, "optimal") != (e.Caveats == nil) {
			t.Errorf("estimate %s on %.200q: got %s, want %s, and the report\n%s", c.flags, c.stdin, got, c.want, report)
		}
	}
}

func TestNoSavingIsStatedWithoutItsCaveats(t *testing.T) {
	writeFiles(t, map[string]string{"t": types, "m": "name,price,cpu,memory\nm,2,4,8Gi\n"})
	cluster := list([]string{node("a", "m", 4, 9), node("b", "m", 4, 9), pod("a", "", 1, `"nodeSelector":{"zone":"a"},`)})
	checkRuns(t, []runCase{
		{"memory,cpu\n32,8\n8,2\nx,1\n", "--catalog t --skip-bad -", 0, []string{"saves 2 (33.3%), subject to the caveats."}},
		{"1\nx\n1\n", "--candidate a:1:1 --candidate b:2:1 --skip-bad -", 0, []string{"The cheapest is b, subject to the caveats."}},
		{cluster, "--catalog m -", 0, []string{"saving 2 (50.0%), subject to the caveats"}},
		{cluster, "--catalog m --json -", 0, []string{`"saving":{"lower":2,"upper":2}`, `"code":"broken_rules"`}},
	})
}

func TestAPodThatOwnsOthersCountsAndADaemonSetKeepsOffTaintedNodes(t *testing.T) {
	executor := strings.Replace(pod("a", "", 1, ""), `"name":"p","ownerReferences":[]`, `"name":"e","ownerReferences":[{"kind":"Pod","name":"p"}]`, 1)
	tainted := strings.Replace(node("a", "m", 4, 9), `"status"`, `"spec":{"taints":[{"key":"k","effect":"NoSchedule"}]},"status"`, 1)
	daemonSet := func(tolerations string) string {
		return `{"kind":"DaemonSet","metadata":{},"spec":{"template":{"spec":{"tolerations":[` + tolerations + `],"containers":[{"resources":{"requests":{"cpu":1}}}]}}}}`
	}
	const tolerant = `"tolerations":[{"key":"k"}],`
	cluster := []string{tainted, node("b", "m", 4, 9), pod("a", "", 2, tolerant), pod("a", "", 2, tolerant)}
	checkRuns(t, []runCase{
		{list([]string{pod("a", "", 1, ""), executor}), "--capacity cpu=4 -", 0, []string{"items 2 "}},
		{list(cluster, []string{daemonSet("")}), "-", 0, []string{"nodes 1 lower bound 1"}},
		{list(cluster, []string{daemonSet(`{"operator":"Exists"}`)}), "-", 0, []string{"nodes 2 lower bound 2"}},
	})
}
