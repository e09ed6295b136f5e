package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/cluster"
	"stowage/internal/input/kube"
	"stowage/internal/input/table"
	"stowage/stream"
)

// placesPods reports whether Kubernetes objects are to be placed on nodes. If not, their pods are a stream of sizes.
func (e *Estimation) placesPods() bool {
	c, isAuto := e.cluster, e.Rule.WithDefaults().PackMethod == new(stream.Rule).WithDefaults().PackMethod
	if c == nil || e.Kind != stream.Items || !isAuto {
		return false
	}
	repels := func(t stream.Candidate) bool { return t.Labels["taints"] != "" || t.Labels["os"] != "" }
	hasRules := c.HasRules() || slices.ContainsFunc(e.Rule.Candidates, repels)
	return len(c.Nodes) > 0 || e.Nodes != "" || hasRules && !e.Query.IgnoreRules && e.Reading.GroupBy == ""
}

// A podRow is where a load was read. A bad row has no load.
type podRow struct {
	file, label string
	line        int64
	isLoad      bool
}

// place answers for a cluster, and writes its nodes and the bin of each pod.
func (e *Estimation) place(ctx context.Context, input *files.Input, reader *files.Reader, stdout io.Writer) (stream.Estimate, error) {
	q := cluster.Question{Name: input.Name, Cluster: e.cluster, Rule: e.Rule, Resources: reader.Names,
		IgnoreRules: e.Query.IgnoreRules, Plan: e.Query.Plan, Seed: e.Query.Seed}
	var rows, loads []podRow
	var sums []kube.Load
	skipped, err := e.Reading.Each(input.Title, reader, func(row *files.Row) error {
		loads = append(loads, podRow{row.File, string(row.Key), row.Line, true})
		if rows = append(rows, loads[len(loads)-1]); e.Reading.GroupBy != "" {
			sums = append(sums, sumOf(row, reader.Names))
		}
		return nil
	}, func(error) {
		if e.Reading.GroupBy == "" { // a bad row is in no group
			rows = append(rows, podRow{})
		}
	})
	if err != nil {
		return stream.Estimate{}, err
	}
	if q.Summed = e.Reading.GroupBy != ""; q.Summed {
		e.Reading.ReportPods(input.Name, e.cluster, reader.Names)
		q.Cluster, q.IgnoreRules = new(*e.cluster), true
		q.Cluster.Loads = sums
	}
	unplaced := 0
	q.Skip = func(load int, cause error) error {
		if unplaced++; unplaced == len(loads) && e.Reading.SkipBad {
			return fmt.Errorf("%s has no good row: %w", input.Title, cause)
		}
		return e.Reading.skip(&table.RowError{File: loads[load].file, Line: loads[load].line, Err: cause}, &skipped)
	}
	e.Reading.tooLarge = "mend its rules, offer a type that holds it"
	answer, err := cluster.Estimate(ctx, q)
	if answer.Rejected, e.fleet = skipped, &answer; err != nil {
		e.Reading.NoteCaveats(answer.Caveats...)
		return stream.Estimate{}, asFlag(err)
	}
	if e.noteDaemons(input.Name); 2*skipped > int64(len(rows)) {
		e.Reading.Report(caveat.MostlyBad.At(input.Title, 0))
	}
	if e.Nodes != "" {
		err = writeFile(e.Nodes, stdout, func(out *bufio.Writer) error { return cluster.WriteNodes(out, answer.Nodes) })
	}
	if e.Assign != "" {
		err = errors.Join(err, writeFile(e.Assign, stdout, func(out *bufio.Writer) error { return e.writeBins(out, rows) }))
	}
	return answer.Estimate, err
}

// sumOf makes a load of a row of --group-by.
func sumOf(row *files.Row, resources []string) kube.Load {
	load := kube.Load{Request: kube.Resources{}, Count: 1, Rules: new(kube.Rules)}
	load.Name = cmp.Or(string(row.Key), "the group at line "+strconv.FormatInt(row.Line, 10))
	for d, name := range resources {
		load.Request[name] = row.Sizes[d]
	}
	return load
}

// writeBins writes a line for each pod, and a dash for each row that was skipped.
func (e *Estimation) writeBins(out *bufio.Writer, rows []podRow) error {
	places := e.fleet.Bins
	for _, row := range rows {
		var bins []int
		if row.isLoad {
			bins, places = places[0], places[1:]
		}
		if bins == nil {
			_, _ = out.WriteString("-\n") // Flush returns the first fault
		}
		for _, bin := range bins {
			line := strconv.AppendInt(out.AvailableBuffer(), int64(bin), 10)
			if e.fleet.Problem == stream.Fleet {
				line = appendCell(line, e.fleet.Nodes[bin].Type)
			}
			if e.Label != "" {
				line = appendCell(line, row.label)
			}
			_, _ = out.Write(append(line, '\n'))
		}
	}
	return out.Flush()
}

func (e *Estimation) noteDaemons(name string) {
	c := e.cluster
	if c.Daemons == 0 {
		return
	}
	note := fmt.Sprintf("%s: DaemonSets are not packed: took %s off every node", name, printable(c.Reserve.String()))
	if len(e.Rule.Reserve.Size) > 0 {
		note += ", on top of --reserve"
	}
	if more := c.Uneven.Less(c.Unplaced); len(more) > 0 && e.placesPods() {
		note += ", and up to " + printable(more.String()) + " more off those that run more of them"
	}
	e.Reading.Note(note)
}

// takeSizes fits the rule to pods that are only sizes of some resources. What DaemonSets ask for is taken off every bin.
func (e *Estimation) takeSizes(name string, resources []string) {
	c := e.cluster
	e.Reading.ReportPods(name, c, resources)
	if c.Daemons == 0 || e.Kind == stream.Jobs || len(e.Rule.Capacity)+len(e.Rule.Candidates) == 0 {
		e.Reading.LeaveDaemons(name, c)
		return
	}
	if e.noteDaemons(name); len(c.Uneven) > 0 {
		e.Reading.Report(caveat.UnevenDaemons.At(name, 0, printable(c.Uneven.String())))
	}
	// The reserve keeps the form of its flag, for the rule to judge.
	reserve, size := &e.Rule.Reserve, c.Reserve.AppendSize(nil, resources)
	reserve.Items += int64(c.Reserve[kube.Pods].Float64())
	names := e.Rule.WithDefaults().Dimensions
	switch {
	case len(reserve.Size) == 0:
		reserve.Size = size
	case len(reserve.Dimensions) > 0 && len(names) == len(size):
		reserve.Dimensions, reserve.Size = slices.Concat(reserve.Dimensions, names), slices.Concat(reserve.Size, size)
	case len(reserve.Dimensions) == 0 && len(reserve.Size) == len(size):
		for d := range size {
			reserve.Size[d] = reserve.Size[d].Add(size[d])
		}
	}
}
