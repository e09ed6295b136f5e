package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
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
	// Catalog is the path of a catalogue, or "".
	Catalog string

	deadline string // as it was written
	catalog  *bintypes.Catalog
	cluster  *kube.Cluster // nil unless the file holds Kubernetes objects
	ownNodes bool          // the types are the cluster's nodes, at a price of 1
}

// Run summarizes and solves files as one input.
func (e *Estimation) Run(ctx context.Context, paths []string, console Console) (stream.Estimate, error) {
	e.Reading.Account = new(table.Account)
	estimate, err := e.run(ctx, paths, console)
	if err != nil {
		e.Reading.NoteCaveats(e.Reading.Caveats()...) // one may be the cause
		return estimate, err
	}
	e.checkScale(&estimate)
	caveat.Add(&estimate.Caveats, &estimate.Complete, e.Reading.Caveats()...)
	return estimate, nil
}

func (e *Estimation) run(ctx context.Context, paths []string, console Console) (stream.Estimate, error) {
	if err := e.prepare(); err != nil {
		return stream.Estimate{}, err
	}
	input, err := files.OpenAll(paths, console.In)
	if err != nil {
		return stream.Estimate{}, err
	}
	defer input.Close()
	if input.Is(e.Assign) {
		return stream.Estimate{}, Usagef("--assign %s would overwrite the input", e.Assign)
	}
	if e.Assign != "" && (e.Label != "" || e.Reading.SkipBad) {
		if err := input.Spool(); err != nil {
			return stream.Estimate{}, err
		}
	}
	reader, err := input.Read(e.Reading.Options)
	if err != nil {
		return stream.Estimate{}, err
	}
	e.settleDeadline(reader)
	if err := e.takeTypes(input.Name, reader); err != nil {
		return stream.Estimate{}, err
	}
	if cluster := reader.Cluster(); cluster != nil {
		e.takeCluster(input.Name, cluster, reader.Names())
	}
	estimate, err := e.answer(ctx, input, reader, console.Out)
	if e.ownNodes && (errors.Is(err, stream.ErrNoFleet) || errors.Is(err, stream.ErrNoFleetFound)) && reader.Rewind() {
		e.Reading.Report(caveat.MoreNodes.At(input.Name, 0, err.Error()))
		for i := range e.Rule.Candidates {
			e.Rule.Candidates[i].Limit = nil
		}
		first := e.Reading
		e.Reading = first.Quiet() // its bad rows are in the account already
		estimate, err = e.answer(ctx, input, reader, console.Out)
		e.Reading = first
	}
	estimate.Stream, estimate.Time = input.Title(), time.Now().UTC().Truncate(time.Second)
	return estimate, err
}

// prepare finds the faults that the flags have whatever the input, and settles how to read it.
func (e *Estimation) prepare() error {
	if err := e.Reading.fit(&e.Rule); err != nil {
		return err
	}
	e.Reading.Jobs = e.Kind == stream.Jobs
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

func (e *Estimation) answer(ctx context.Context, input *files.Input, reader *files.Reader, stdout io.Writer) (stream.Estimate, error) {
	s, err := stream.New(e.Kind, e.Rule)
	switch {
	case err != nil:
		return stream.Estimate{}, asFlag(err)
	case e.Assign != "":
		return e.assign(ctx, s, input, reader, stdout)
	}
	return e.solve(ctx, s, input, reader)
}

// Write writes what Run returned, as a record or for people.
func (e *Estimation) Write(console Console, estimate *stream.Estimate, asJSON bool) error {
	remarks := e.clusterRemarks(estimate)
	if asJSON {
		for _, remark := range remarks {
			e.Reading.Note(claim(estimate, remark))
		}
		e.Reading.NoteCaveats(estimate.Caveats...)
		return WriteJSON(console.Out, estimate)
	}
	r := report{e: estimate, countsNodes: e.ownNodes, remarks: remarks, account: e.Reading.Account}
	if e.Assign == "-" {
		return r.write(console.Err)
	}
	return r.write(console.Out)
}

func (e *Estimation) solve(ctx context.Context, s *stream.Stream, input *files.Input, reader *files.Reader) (stream.Estimate, error) {
	skipped, err := e.summarize(s, input, reader)
	if err != nil {
		return stream.Estimate{}, err
	}
	estimate, err := stream.Solve(ctx, e.Query, s)
	estimate.Rejected = skipped
	return estimate, err
}

// maxRepeats bounds the lines that counts add to an assignment, which a small file could make endless.
const maxRepeats = 100_000_000

func (e *Estimation) summarize(s *stream.Stream, input *files.Input, reader *files.Reader) (skipped int64, err error) {
	var repeats int64
	return e.Reading.Each(input.Title(), reader, func(row *files.Row) error {
		if e.Assign != "" && row.Op != stream.OpAdd {
			return fmt.Errorf("%s:%d: --assign cannot place items that are removed or reset", row.File, row.Line)
		}
		if e.Assign != "" && row.Count > 1 {
			if repeats += min(row.Count-1, maxRepeats+1) * int64(len(row.Sizes)/row.Dims); repeats > maxRepeats {
				return fmt.Errorf("%s:%d: the counts would make --assign write over %s, which is the limit; --plan shows the same in patterns", row.File, row.Line, Count(maxRepeats, "line"))
			}
		}
		err := s.Apply(row.Record)
		if err != nil && s.Empty() {
			// Without a capacity, only the first item shows whether the method applies.
			return e.blameFlags(err, row.Dims)
		}
		return err
	})
}

// blameFlags returns the fault that the flags have for items of so many dimensions, or else err.
func (e *Estimation) blameFlags(err error, dims int) error {
	rule := e.Rule.WithDefaults()
	if len(rule.Capacity) > 0 {
		return err
	}
	for d := range dims {
		rule.Dimensions = append(rule.Dimensions, fmt.Sprint(d+1))
	}
	if _, fault := stream.New(e.Kind, rule); fault != nil {
		return asFlag(fault)
	}
	return err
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
