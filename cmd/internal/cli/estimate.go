package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/cluster"
	"stowage/internal/input/bintypes"
	"stowage/internal/input/kube"
	"stowage/internal/input/table"
	"stowage/stream"
)

// An Estimation is the work of the estimate command.
type Estimation struct {
	Kind    stream.Kind
	Rule    stream.Rule
	Query   stream.Query
	Reading *Reading
	// Assign is where each item's bin is written, or "". Label is a column to write beside it.
	Assign, Label string
	// Nodes is where a cluster's fleet is written, or "".
	Nodes string
	// Catalog is the path of a catalogue, or "".
	Catalog string

	deadline string // as it was written
	hasRules bool   // whether some row had rules of placement
	catalog  *bintypes.Catalog
	cluster  *kube.Cluster   // nil unless the file holds Kubernetes objects
	fleet    *cluster.Answer // nil unless they were placed on nodes
}

// Run summarizes and solves files as one input.
func (e *Estimation) Run(ctx context.Context, paths []string, console Console) (estimate stream.Estimate, err error) {
	e.Reading.Account = new(table.Account)
	defer func() {
		if err != nil {
			e.Reading.NoteCaveats(e.Reading.Caveats()...) // one may be the cause
		}
	}()
	if err := e.prepare(); err != nil {
		return estimate, err
	}
	input, err := files.Open(console.In, paths...)
	if err != nil {
		return estimate, err
	}
	defer input.Close()
	if input.Is(e.Assign) {
		return estimate, Usagef("--assign %s would overwrite the input", e.Assign)
	} else if input.Is(e.Nodes) {
		return estimate, Usagef("--nodes %s would overwrite the input", e.Nodes)
	}
	reader, err := input.Read(e.Reading.Options)
	if err != nil {
		return estimate, err
	}
	e.settleDeadline(reader)
	if err := e.takeTypes(input.Name, reader); err != nil {
		return estimate, err
	}
	switch e.cluster = reader.Cluster(); {
	case e.placesPods():
		estimate, err = e.place(ctx, input, reader, console.Out)
	case e.Nodes != "":
		return estimate, Usagef("--nodes needs Kubernetes objects, and the method auto")
	case e.cluster != nil:
		e.Rule.Placement = false // objects bring their own rules
		e.takeSizes(input.Name, reader.Names)
		fallthrough
	default:
		estimate, err = e.answer(ctx, input.Title, reader, console.Out)
	}
	if err == nil && e.Reading.Placement && e.cluster == nil && !e.hasRules {
		e.Reading.Report(caveat.NoRules.At(input.Name, 0))
	}
	e.checkScale(&estimate)
	caveat.Add(&estimate.Caveats, &estimate.Complete, e.Reading.Caveats()...)
	estimate.Stream, estimate.Time = input.Title, time.Now().UTC().Truncate(time.Second)
	return estimate, err
}

// prepare finds the faults that the flags have whatever the input, and settles how to read it.
func (e *Estimation) prepare() error {
	if err := e.Reading.fit(&e.Rule); err != nil {
		return err
	}
	e.Reading.Jobs, e.Reading.KeepsCluster, e.Rule.Placement = e.Kind == stream.Jobs, true, e.Reading.Placement
	if err := e.Reading.Settle(e.Label, "label"); err != nil {
		return err
	}
	if e.Rule.Fleet || e.Catalog != "" {
		e.Reading.tooLarge = "add a type that holds it"
	}
	if e.Catalog != "" {
		return e.readCatalog()
	}
	rule := e.Rule
	if len(rule.Capacity)+len(rule.Candidates) == 0 { // the file may yet bring nodes for these to apply to
		rule.Fleet, rule.Types, rule.Reserve, rule.Headroom = false, nil, stream.Reserve{}, 0
	}
	_, err := stream.New(e.Kind, rule)
	return asFlag(err)
}

func (e *Estimation) answer(ctx context.Context, title string, reader *files.Reader, stdout io.Writer) (estimate stream.Estimate, err error) {
	s, err := stream.New(e.Kind, e.Rule)
	if err != nil {
		return estimate, asFlag(err)
	} else if e.Assign != "" {
		return e.assign(ctx, s, title, reader, stdout)
	}
	skipped, err := e.Reading.Each(title, reader, func(row *files.Row) error { return e.apply(s, row) }, nil)
	if err == nil {
		estimate, err = stream.Solve(ctx, e.Query, s)
	}
	estimate.Rejected = skipped
	return estimate, err
}

// Write writes what Run returned, as a record or for people.
func (e *Estimation) Write(console Console, estimate *stream.Estimate, asJSON bool) error {
	if asJSON {
		e.Reading.NoteCaveats(estimate.Caveats...)
		return WriteJSON(console.Out, estimate)
	}
	r := report{e: estimate, cluster: e.fleet, account: e.Reading.Account}
	if e.Assign == "-" || e.Nodes == "-" {
		return r.write(console.Err)
	}
	return r.write(console.Out)
}

// apply adds a row. Without a capacity, only the first item shows whether the method applies, so
// its fault may be that of the flags.
func (e *Estimation) apply(s *stream.Stream, row *files.Row) error {
	err := s.Apply(row.Record)
	if err == nil && row.Placement != nil {
		if e.hasRules = true; e.Query.IgnoreRules {
			e.Reading.Report(caveat.ItemRules.At(row.File, row.Line))
		}
	}
	if err == nil || !s.Empty() || len(e.Rule.WithDefaults().Capacity) > 0 {
		return err
	}
	rule := e.Rule.WithDefaults()
	for d := range row.Dims {
		rule.Dimensions = append(rule.Dimensions, fmt.Sprint(d+1))
	}
	_, fault := stream.New(e.Kind, rule)
	return cmp.Or(asFlag(fault), err)
}

// asFlag rewords a fault in a rule for someone who gave flags.
func asFlag(err error) error {
	setting, ok := errors.AsType[*stream.SettingError](err)
	if !ok {
		return err
	}
	flag := strings.ReplaceAll(setting.Key, "_", "-")
	switch {
	case strings.HasSuffix(flag, "-method"):
		flag = "method"
	case strings.HasPrefix(flag, "candidates"):
		return Usagef("--candidate: %w", err)
	}
	return Usagef("--%s: %w", flag, setting.Err)
}
