package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"stowage/catalog"
	"stowage/cmd/internal/files"
	"stowage/internal/kube"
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

	catalog  *catalog.Catalog
	cluster  *kube.Cluster // nil unless the file holds Kubernetes objects
	ownNodes bool          // the types are the cluster's nodes, at a price of 1
}

// Run summarizes and solves a file.
func (e *Estimation) Run(ctx context.Context, path string, console Console) (stream.Estimate, error) {
	if err := e.prepare(); err != nil {
		return stream.Estimate{}, err
	}
	input, err := files.Open(path, console.In)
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
	if err := e.takeTypes(input.Name, reader); err != nil {
		return stream.Estimate{}, err
	}
	if cluster := reader.Cluster(); cluster != nil {
		e.takeCluster(input.Name, cluster, reader.Names())
	}
	estimate, err := e.answer(ctx, input, reader, console.Out)
	if e.ownNodes && (errors.Is(err, stream.ErrNoFleet) || errors.Is(err, stream.ErrNoFleetFound)) {
		e.Reading.Note(fmt.Sprintf("%s: the pods were not fitted on today's nodes (%v), so more of the same types are allowed", input.Name, err))
		for i := range e.Rule.Candidates {
			e.Rule.Candidates[i].Limit = nil
		}
		reader.Rewind()
		estimate, err = e.answer(ctx, input, reader, console.Out)
	}
	estimate.Stream, estimate.Time = input.Name, time.Now().UTC().Truncate(time.Second)
	return estimate, err
}

// prepare finds the faults that the flags have whatever the input, and settles how to read it.
func (e *Estimation) prepare() error {
	e.Reading.KeyColumn = e.Label
	if err := e.Reading.fit(&e.Rule); err != nil {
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
			e.Reading.Note(remark)
		}
		return WriteJSON(console.Out, estimate)
	}
	r := report{e: estimate, countsNodes: e.ownNodes, remarks: remarks}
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

func (e *Estimation) summarize(s *stream.Stream, input *files.Input, reader *files.Reader) (skipped int64, err error) {
	return e.Reading.Each(input.Name, reader, func(row *files.Row) error {
		if e.Assign != "" && row.Op != stream.OpAdd {
			return fmt.Errorf("%s:%d: --assign cannot place items that are removed or reset", input.Name, row.Line)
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
