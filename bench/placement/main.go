// Command placement measures `estimate` on generated Kubernetes clusters with rules: its interval,
// time and memory by the size of the cluster, and the headroom that the real scheduler needs.
package main

import (
	"flag"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"stowage/bench/internal/measure"
	"stowage/internal/testkit/rig"
)

func main() {
	var (
		tables    = flag.String("tables", "scale", "the tables to print: scale, and headroom, which needs `make kubernetes-servers`")
		catalog   = flag.String("catalog", "", "for scale, a `file` of types with the columns name, arch, price, cpu and memory, in place of generated ones")
		workloads = flag.String("workloads", "20,60,150,600,3000", "for scale, the workloads of each cluster")
		pods      = flag.Int("pods", 150_000, "for scale, the pods of one more cluster, with 30 to a node; 0 for none")
		runs      = flag.Int("runs", 3, "for scale, runs of which the median is taken")
		seeds     = flag.Int("seeds", 3, "for headroom, the clusters")
		cores     = flag.Int64("cores", 2, "for headroom, the fewest cores of a type in the catalogue, up to 16")
		percents  = flag.String("headroom", "0,5,10,15", "for headroom, its values in percent")
	)
	flag.Parse()
	defer measure.Finish()
	dir := measure.TempDir()
	measure.Check(rig.Build(dir, "estimate"))
	b := bench{dir, filepath.Join(dir, "estimate")}
	for table := range strings.SplitSeq(*tables, ",") {
		switch table {
		case "scale":
			b.scale(*catalog, numbers(*workloads), *pods, *runs)
		case "headroom":
			b.headroom(*seeds, *cores, numbers(*percents))
		default:
			measure.Check(fmt.Errorf("there is no table %q", table))
		}
	}
}

// A bench is the built `estimate`, and a directory for scratch files.
type bench struct{ dir, estimate string }

func numbers(list string) (all []int) {
	for text := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		all = append(all, measure.Must(strconv.Atoi(text)))
	}
	return all
}
