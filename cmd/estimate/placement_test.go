package main

import (
	"encoding/json"
	"os"
	"strconv"
	"strings"
	"testing"

	"stowage/internal/testkit/clusters"
	"stowage/stream"
)

func TestTheNodesAndTheAssignmentAreAValidFleetUnlessRulesAreIgnored(t *testing.T) {
	c := clusters.Large(3, 25)
	writeFiles(t, map[string]string{"types.csv": string(c.Catalog()), "cluster.json": string(c.JSON())})
	for flags, isValid := range map[string]bool{"": true, "--catalog types.csv --seed 7": true, "--catalog types.csv --ignore-rules": false} {
		r := estimate(t, "", "--json --epsilon 0.2 --nodes nodes.json --assign bins.tsv --label name cluster.json "+flags)
		var e stream.Estimate
		if err := json.Unmarshal([]byte(r.stdout), &e); err != nil {
			t.Fatalf("%v: %+v", err, r)
		}
		nodes, _ := os.ReadFile("nodes.json") // a missing file does not parse
		fleet, err := clusters.ReadNodes(nodes)
		if err != nil {
			t.Fatal(err)
		}
		lines, _ := os.ReadFile("bins.tsv") // nor does it place every pod
		var bins []int
		for line := range strings.Lines(string(lines)) {
			cells := strings.Fields(line)
			bin, _ := strconv.Atoi(cells[0])
			if bins = append(bins, bin); cells[2] != c.Pods[len(bins)-1].FullName() || cells[1] != fleet[bin].Labels[clusters.InstanceType] {
				t.Fatalf("%s: the line %q is not of %s", flags, line, c.Pods[len(bins)-1].FullName())
			}
		}
		faults := c.Faults(fleet, bins)
		if len(bins) != len(c.Pods) || (faults == nil) != isValid || (e.Caveats == nil) != isValid || (e.WithoutRules != nil) != isValid {
			t.Errorf("%s: placed %d of %d pods, with the faults %q and the record %s", flags, len(bins), len(c.Pods), faults, r.stdout)
		}
	}
}

func TestAClustersReportSaysWhatToDo(t *testing.T) {
	writeFiles(t, map[string]string{"t": "name,price,cpu,memory\nm,2,4,8Gi\ns,0.75,2,4Gi\n", "spot": "name,price,cpu,memory,taints\nm,2,4,8Gi,\ns,1,4,8Gi,spot\n"})
	const apart = `"affinity":{"podAntiAffinity":{"requiredDuringSchedulingIgnoredDuringExecution":[{"topologyKey":"kubernetes.io/hostname","labelSelector":{}}]}},`
	nodes := []string{node("a", "m", 4, 9), node("b", "m", 4, 9), node("c", "m", 4, 9)}
	pods := []string{pod("a", "", 1, apart), pod("c", "", 1, apart)}
	misfit := list(nodes, pods[:1], []string{pod("", "", 1, `"nodeSelector":{"pool":"gpu"},`)}, pods[1:])
	checkRuns(t, []runCase{
		{list(nodes, pods), "-", 0, []string{"keep 2 nodes: a, c drain 1 node: b", "--headroom 10%", "!move", `without rules 1 costly rules the anti-affinity of "default/p" adds at least 1`}},
		{list(nodes, pods), "--headroom 5% -", 0, []string{"saving 1 of the nodes (33.3%)", "!one by one"}},
		{list(nodes, pods), "--catalog t -", 0, []string{"3 nodes, which cost 6 saving 4.5 (75.0%)", "add 2 x s move 2 pods", "single type found is s: 2 bins for 1.5"}},
		{list(nodes, pods), "--capacity cpu=8,memory=8Gi --plan -", 0, []string{"bins 2 ", "add 2 x the capacity", "each holds 2 (1 1Mi) 1 x (1 1Mi)"}},
		{list(nodes, pods), "--ignore-rules -", 0, []string{"nodes 1 ", "pod affinities of 2 pods are not modelled", "subject to the caveats", "!without rules"}},
		{list(nodes, pods), "--group-by namespace --assign - --label namespace -", 0, []string{"0 m default", "items 1 ", "pod affinities of 2 pods", "!do not hold"}},
		{list(pods), "--capacity cpu=8,memory=8Gi -", 0, []string{"bins 2 ", "!today", "!caveat"}},
		{list(pods), "--capacity cpu=8,memory=8Gi --ignore-rules --nodes - -", 0, []string{`"name":"new-1"`, "!new-2", "not modelled"}},
		{list([]string{pod("", "", 1, "")}), "--catalog spot -", 0, []string{"cost 2 "}},
		{misfit, "-", 1, []string{`stdin:9: "default/p" fits no node: the nearest is the node "a", which is ruled out by the node selector pool=gpu;`, "--skip-bad"}},
		{misfit, "--skip-bad --assign - -", 0, []string{"0 m - 1 m", "items 2, and 1 rejected", "skipped 1 bad row"}},
		{list(nodes, []string{pod("", "", 5, "")}), "--skip-bad -", 1, []string{"has no good row"}},
		{list(nodes, []string{pod("a", "", 1, `"topologySpreadConstraints":[{"maxSkew":"1"}],`)}), "-", 1, []string{`Pod "p": maxSkew has the wrong kind of value (string)`}},
		{"1\n", "--nodes out -", 2, []string{"--nodes needs Kubernetes objects"}},
		{"1\n", "--nodes out --assign ./out -", 2, []string{"both want"}},
		{"1\n", "--nodes - --json -", 2, []string{"both want"}},
		{"", "--nodes t t", 2, []string{"would overwrite the input"}},
	})
}

func TestRecordsBringTheirRulesOnlyWithTheFlag(t *testing.T) {
	const record, own = `{"size":1,"count":3,"placement":{"group":"db","per_bin":1}}`, `{"cpu":1,"n":3,"placement":{"group":"db","per_bin":1}}`
	checkRuns(t, []runCase{
		{record, "--capacity 9 --placement -", 0, []string{"bins 3 ", "without rules 1", "!ignored"}},
		{record, "--capacity 9 --placement --assign - -", 0, []string{"0 1 2"}},
		{record, "--capacity 9 --placement --ignore-rules -", 0, []string{"bins 1 ", "caveat"}},
		{record, "--capacity 9 -", 0, []string{"bins 1 ", `ignored the member "placement"`, "!without rules"}},
		{`{"size":1,"placement":"top"}`, "--capacity 9 -", 0, []string{"!ignored"}},
		{own, "--capacity 9 --columns cpu --count-column n --placement -", 0, []string{"bins 3 "}},
		{"app,cpu\na,1\na,1\nb,1\n", "--capacity 9 --placement --jq {size:.cpu,placement:{group:.app,per_bin:1}} -", 0, []string{"bins 2 "}},
		{strings.Replace(record, "per_bin", "perbin", 1), "--capacity 9 --placement -", 1, []string{`did you mean "per_bin"`}},
		{record, "--capacity 9 --placement --group-by name -", 2, []string{"cannot be combined"}},
		{record, "--machines 2 --placement -", 2, nil},
	})
}

func TestPlacementThatFindsNoRulesIsACaveat(t *testing.T) {
	const ruled = `{"size":1,"placement":{"group":"db","per_bin":1}}`
	said := []string{"unmodelled_rules", "found no row with rules", "--jq"}
	checkRuns(t, []runCase{
		{"cpu,placement\n" + `1,"{""group"":""db"",""per_bin"":1}"`, "--capacity 9 --placement --json -", 0, said},
		{"cpu,placement.group,placement.per_bin\n1,db,1\n1,db,1\n", "--capacity 9 --placement --json -", 0, said},
		{strings.Replace(ruled, "placement", "placment", 1), "--capacity 9 --placement --json -", 0, said},
		{"1\n", "--capacity 9 --placement --assign - -", 0, said[1:]},
		{ruled + "\n" + `{"size":1}`, "--capacity 9 --placement -", 0, []string{"!caveat"}},
		{ruled, "--capacity 9 --placement --assign - -", 0, []string{"!caveat"}},
		{ruled, "--capacity 9 --placement --ignore-rules -", 0, []string{"!no row with rules"}},
		{list([]string{pod("", "", 1, "")}), "--capacity cpu=8,memory=8Gi --placement -", 0, []string{"!caveat"}},
	})
}

func TestRulesAreNoSizes(t *testing.T) {
	writeFiles(t, map[string]string{"t": "name,price,cpu,memory\nm,2,4,16\n"})
	const rules = `"placement":{"group":"db","per_bin":1}}` + "\n"
	flat, narrow := strings.Repeat(`{"cpu":1,"memory":4,`+rules, 3), strings.Repeat(`{"w":3,`+rules, 3)
	checkRuns(t, []runCase{
		{flat, "--catalog t --placement -", 0, []string{"cost 6 ", "!caveat"}},
		{narrow, "--capacity 10 --placement -", 0, []string{"bins 3 ", "!caveat"}},
		{narrow, "--capacity 10,10 --placement -", 1, []string{"the only numbers are in", "!per_bin"}},
		{narrow, "--capacity 10 --placement --assign - --label placement.group -", 0, []string{"0 db 1 db 2 db"}},
	})
}
