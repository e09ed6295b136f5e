package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func writeFiles(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// A run is a command, and the texts that its output and notes must hold between them. One that starts
// with ! must not be there.
type runCase struct {
	stdin, flags string
	code         int
	want         []string
}

func checkRuns(t *testing.T, cases []runCase) {
	t.Helper()
	for _, c := range cases {
		r := estimate(t, c.stdin, "--time-limit 1m "+c.flags)
		said := strings.Join(strings.Fields(r.stdout+r.stderr), " ")
		for _, want := range c.want {
			if text, absent := strings.CutPrefix(want, "!"); r.code != c.code || strings.Contains(said, text) == absent {
				t.Errorf("estimate %s on %.60q: want code %d and %q, got %d and\n%s%s", c.flags, c.stdin, c.code, want, r.code, r.stdout, r.stderr)
			}
		}
	}
}

const types = "name,arch,price,cpu,memory,gpu,limit\nsmall,arm64,1,2,8,0,\nlarge,amd64,3,8,32,0,\ngpu,amd64,10,4,16,1,1\n"

func TestACatalogueGivesTheCheapestMix(t *testing.T) {
	writeFiles(t, map[string]string{"t": types, "gib": "name,price,Memory (GiB)\na,1,4\n", "bytes": "name,price,memory\na,1,4 GiB\n"})
	const vms = "id,Memory,CPU\n1,32,8\n2,8,2\n"
	checkRuns(t, []runCase{
		{vms, "--catalog t --plan -", 0, []string{"cost 4 lower bound 4", "large 1 3 3 100.0% of 32 100.0% of 8", "1 x small", "saves 2 (33.3%)", "took gpu for 0"}},
		{"8,32\n2,8\n", "--catalog t -", 0, []string{"cost 4 ", "read the sizes as cpu, memory"}},
		{"[8,32,0]\n[1,1,1]\n", "--catalog t -", 0, []string{"cost 13 ", "No single type", "!for 0"}},
		{"a,b\n8,32\n", "--catalog t --columns cpu=a,memory=b -", 0, []string{"cost 3 "}},
		{vms, "--catalog t --types arch=amd64 -", 0, []string{"cost 6 "}},
		{"cpu\n2\n", "--catalog t --headroom 10% -", 0, []string{"cost 3 ", "headroom 10%"}},
		{"CPU\n2\n", "--catalog t --reserve cpu=1 -", 0, []string{"cost 3 ", "reserve CPU 1"}},
		{"memory\n3 GiB\n2 GiB\n", "--catalog gib -", 0, []string{"cost 2 "}},
		{"Memory (GiB)\n3\n2\n", "--catalog gib -", 0, []string{"cost 2 "}},
		{"Memory (GiB)\n3\n2\n", "--catalog bytes -", 0, []string{"cost 2 "}},
		{"4\n4\n4\n", "--fleet --candidate own:4:0:limit=1 --candidate new:8:5:max_items=1 -", 0, []string{"cost 10 "}},
		{"1,0\n1,1\n", "--candidate a:2,0:1 --candidate b:2,1:2 -", 0, []string{"The cheapest is b"}},
		{"5\n5\n", "--capacity 10 --reserve 1 -", 0, []string{"bins 2 "}},

		{"cpu,disk\n1,1\n", "--catalog t -", 1, []string{`t:1: there is no column for the dimension "disk"`}},
		{"1,1,1,1\n", "--catalog t -", 1, []string{"4 dimensions"}},
		{"cpu\n1\n9\n", "--catalog t -", 1, []string{"stdin:3: no type holds cpu 9", "add a type", "!--capacity"}},
		{"gpu\n1\n1\n", "--catalog t -", 1, []string{"no fleet exists"}},
		{vms, "--catalog t --types arch=risc -", 2, []string{"--types: no type is left"}},
		{"1\n", "--fleet -", 2, []string{"--fleet: it needs types"}},
		{"1\n", "--capacity 1 --headroom 10% -", 1, []string{"capacity 0.9, once the headroom is taken off"}},
		{"1\n", "--capacity 1 --headroom 10 -", 2, []string{"such as 10%"}},
		{"1\n", "--catalog t --machines 2 -", 2, []string{"together"}},
	})
}

func TestTypesAndItemsAreComparedInOneUnit(t *testing.T) {
	writeFiles(t, map[string]string{
		"mib": "name,price,memory_mib\na,1,16384\n", "MiB": "name,price,memory (MiB)\na,1,16384\n",
		"KiB": "name,price,memory (KiB)\na,1,134217728\n", "min": "name,price,time_min\na,1,100\n",
		"milli": "name,price,cpu (millicores)\na,1,4000\n", "cores": "name,price,cpu\na,1,4000m\n",
	})
	three := func(header, cell string) string { return header + strings.Repeat("\n"+cell, 3) + "\n" }
	alone := []string{"cost 3 ", "optimal"} // each item is over half of a bin
	checkRuns(t, []runCase{
		{three("memory (GiB)", "9"), "--catalog mib -", 0, alone},
		{three("memory (GiB)", "9"), "--catalog MiB -", 0, alone},
		{three("memory (GiB)", "65"), "--catalog KiB -", 0, alone},
		{three("memory (bytes)", "9000000000"), "--catalog mib -", 0, alone},
		{three("memory", "9Gi"), "--catalog mib -", 0, alone},
		{three("ram_gib", "9"), "--catalog mib --columns memory=ram_gib -", 0, alone},
		{three("ram_gib", "9"), "--catalog mib --columns 1 -", 0, alone},
		{"memory (GiB)\n9\n9216Mi\n9\n", "--catalog mib -", 0, alone},
		{three("cpu", "3000m"), "--catalog milli -", 0, alone},
		{three("cpu", "3000m"), "--catalog milli --unit none -", 0, alone},
		{three("cpu (cores)", "3"), "--catalog milli -", 0, alone},
		{three("cpu (millicores)", "3000"), "--catalog milli -", 0, alone},
		{three("cpu (millicores)", "3000"), "--catalog cores -", 0, alone},
		{strings.Repeat(`{"cpu":"3000m"}`+"\n", 3), "--catalog milli -", 0, alone},
		{list([]string{pod("a", "", 3, ""), pod("a", "", 3, ""), pod("a", "", 3, "")}), "--catalog milli --columns cpu -", 0, []string{"cost 3 "}},
		{three("cpu", "3000"), "--catalog milli -", 0, []string{"cost 3 ", "took cpu to be in millicores"}},
		{three("cpu (millicores)", "1900"), "--catalog milli --reserve 500m -", 0, alone},
		{three("cpu (millicores)", "3000"), "--capacity cpu=4000m -", 0, []string{"bins 3 "}},
		{three("time (h)", "1"), "--catalog min -", 1, []string{"is in min", "give both in one unit"}},
		{three("memory (s)", "1"), "--catalog mib -", 1, []string{"give both in one unit"}},
		{three("memory (pages)", "1"), "--catalog mib -", 1, []string{"no column for the dimension"}},
	})
}

func TestAColumnTakenForAnIDIsOnlyNoted(t *testing.T) {
	checkRuns(t, []runCase{
		{"job,time\n101,00:10:00\n205,00:05:00\n", "--machines 2 -", 0, []string{"took job for an id, and read time", "900", "!caveat"}},
		{"id,job,duration\n1,a,00:10:00\n2,b,00:05:00\n", "--machines 2 -", 0, []string{"took id for an id, and read duration", "900", "!caveat"}},
	})
}

func TestAnExtraResourceIsReadInNoDimensionsUnit(t *testing.T) {
	checkRuns(t, []runCase{
		{`{"size":[3],"size_extra":{"disk":"1GB"}}` + "\n" + `{"size":[4]}`, "--capacity 9 -", 0, []string{`ignored "disk"`, "!bytes"}},
		{`{"size":["3s"],"size_extra":{"disk":"1GB"}}`, "--capacity 9s -", 0, []string{`ignored "disk"`}},
	})
}

func TestACatalogueMayBeAWorkbook(t *testing.T) {
	writeFiles(t, nil)
	book := excelize.NewFile()
	if err := errors.Join(book.SetSheetRow("Sheet1", "A1", &[]any{"name", "price", "Memory (GiB)"}),
		book.SetSheetRow("Sheet1", "A2", &[]any{"a", 1.5, 4}), book.SaveAs("t.xlsx")); err != nil {
		t.Fatal(err)
	}
	checkRuns(t, []runCase{{"memory\n3Gi\n2 GiB\n", "--catalog t.xlsx -", 0, []string{"cost 3 ", "optimal"}}})
}

func TestATypesNameStaysOneCellOfTheAssignment(t *testing.T) {
	writeFiles(t, map[string]string{"t": "name,price,size\n\"a\tb\n\"\"c\",1,1\nplain,1.5,2\n"})
	r := estimate(t, "id,size\nx,1\ny,2\n", "--catalog t --assign - --label id -")
	var cells []string
	for line := range strings.Lines(r.stdout) {
		cells = append(cells, strings.Split(strings.TrimSpace(line), "\t")[1:]...)
	}
	if want := []string{`"a\tb\n\x22c"`, "x", "plain", "y"}; !slices.Equal(cells, want) {
		t.Errorf("got %+v", r)
	}
}

func node(name, instanceType string, cpu, pods int) string {
	return fmt.Sprintf(`{"apiVersion":"v1","kind":"Node","metadata":{"name":%q,"labels":{"node.kubernetes.io/instance-type":%q}},
		"status":{"allocatable":{"cpu":"%d","memory":"8Gi","pods":"%d"}}}`, name, instanceType, cpu, pods)
}

// pod returns a pod on a node, of a DaemonSet if one is named. More goes into its spec.
func pod(node, daemonSet string, cpu int, more string) string {
	owners := ""
	if daemonSet != "" {
		owners = fmt.Sprintf(`{"kind":"DaemonSet","name":%q}`, daemonSet)
	}
	return fmt.Sprintf(`{"apiVersion":"v1","kind":"Pod","metadata":{"name":"p","ownerReferences":[%s]},
		"spec":{%s"nodeName":%q,"containers":[{"resources":{"requests":{"cpu":"%d","memory":"1Mi"}}}]}}`, owners, more, node, cpu)
}

func list(objects ...[]string) string {
	return `{"apiVersion":"v1","kind":"List","items":[` + strings.Join(slices.Concat(objects...), ",\n") + "]}"
}

func TestAClusterNeedsNoFlag(t *testing.T) {
	writeFiles(t, map[string]string{"t": "name,price,cpu,memory\nm,2,4,8Gi\nhuge,3,16,8Gi\n"})
	nodes := []string{node("a", "m", 4, 110), node("b", "m", 4, 110), node("c", "m", 4, 110)}
	pods := []string{pod("a", "", 2, ""), pod("b", "", 2, ""), pod("c", "", 1, `"tolerations":[{"key":"node.kubernetes.io/not-ready"}],`)}
	daemons := []string{pod("a", "log", 1, ""), pod("b", "log", 1, ""), pod("c", "log", 1, "")}
	spread := []string{pod("a", "", 1, `"topologySpreadConstraints":[{}],`), pod("a", "", 1, `"affinity":{"podAntiAffinity":{"x":[]}},`)}
	checkRuns(t, []runCase{
		{list(nodes, pods), "-", 0, []string{"nodes 2 lower bound 2", "today 3 nodes saving 1 of the nodes (33.3%) keep 2 nodes", "drain 1 node", "move 1 pod", "!caveat", "!estimate:", "!cost"}},
		{list(pods, nodes), "--json -", 0, []string{`"estimate":2,`, `"today":{"bins":3,"cost":3}`}},
		{list(nodes, pods, spread), "-", 0, []string{"malformed spread rules of 1 pod", "lower bound holds"}},
		{list(nodes, pods, daemons), "-", 0, []string{"items 3 nodes 2 ", "took cpu=1,memory=1Mi and 1 pod off every node"}},
		{list(nodes, pods, daemons), "--reserve cpu=1 -", 0, []string{"nodes 3 ", "on top of --reserve"}},
		{list([]string{node("a", "m", 9, 2), node("b", "m", 9, 2), node("c", "m", 9, 2)}, pods, daemons), "-", 0, []string{"nodes 3 "}},
		{list(nodes[:1], pods), "-", 0, []string{"today 1 node saving none; the pods need 1 more", "add 1 x m", "do not hold 2 pods", "more of the same types"}},
		{list(nodes, pods), "--catalog t -", 0, []string{"3 nodes, which cost 6 saving 3 (50.0%)", "add 1 x huge"}},
		{list(nodes, []string{node("d", "odd", 4, 9)}, pods), "--catalog t -", 0, []string{"cost at least 6", `no price for 1 node of today ("odd")`, "!saving"}},
		{list(nodes), "-", 1, []string{"has no pod"}},
	})
}

// Two pods of 2 CPUs fit on a node of 4 that lacks the DaemonSet, so no bound may say 2 nodes.
func TestADaemonSetOnSomeNodesKeepsTheLowerBoundTrue(t *testing.T) {
	nodes := []string{node("a", "m", 4, 110), node("b", "m", 4, 110)}
	pods := []string{pod("a", "", 2, ""), pod("b", "", 2, ""), pod("a", "driver", 2, "")}
	checkRuns(t, []runCase{
		{list(pods), "--capacity cpu=4,memory=8Gi -", 0, []string{"lower bound 1 ", "only some nodes run some of the DaemonSets, which take up to cpu=2"}},
		{list(nodes, pods), "-", 0, []string{"nodes 1 "}},
		{list(nodes, pods, []string{pod("b", "", 1, "")}), "-", 0, []string{"nodes 2 lower bound 2"}},
	})
}
