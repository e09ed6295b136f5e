package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"stowage/catalog"
	"stowage/cmd/internal/files"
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

	catalog *catalog.Catalog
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
	s, err := stream.New(e.Kind, e.Rule)
	if err != nil {
		return stream.Estimate{}, asFlag(err)
	}

	var estimate stream.Estimate
	if e.Assign != "" {
		estimate, err = e.assign(ctx, s, input, reader, console.Out)
	} else {
		estimate, err = e.solve(ctx, s, input, reader)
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
	_, err := stream.New(e.Kind, e.Rule)
	return asFlag(err)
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
