package producer

import (
	"context"
	"fmt"
	"slices"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/files"
	"stowage/internal/input/wire"
	"stowage/internal/input/workload"
	"stowage/stream"
)

// Generated returns n items of a workload.
func Generated(w workload.Workload, n int64, seed uint64) *Source {
	return &Source{Names: w.Dimensions, Items: n, Each: func(send func(*files.Row) error) error {
		row := files.Row{Record: stream.Record{Dims: w.Dims(), Count: 1}}
		for row.Sizes = range w.Items(n, seed) {
			if err := send(&row); err != nil {
				return err
			}
		}
		return nil
	}}
}

// FromFile returns the rows of a file. It reads them all once before any is sent: what
// is sent cannot be taken back, so a bad row halfway would leave half a file counted, and
// a second try would count that half twice. Only live input is sent as it is read.
func FromFile(ctx context.Context, input *files.Input, reading *cli.Reading) (*Source, error) {
	items := int64(-1)
	if !reading.Live {
		if err := input.Spool(); err != nil {
			return nil, err
		}
		trial, err := read(input, reading)
		if err != nil {
			return nil, err
		}
		items = 0
		if err := trial.Each(func(row *files.Row) error {
			items += int64(len(row.Sizes)/max(row.Dims, 1)) * row.Count
			return ctx.Err()
		}); err != nil {
			return nil, fmt.Errorf("%w\nNothing was sent", err)
		}
		reading = reading.Quiet()
	}
	source, err := read(input, reading)
	if err == nil {
		source.Items = items
	}
	return source, err
}

func read(input *files.Input, reading *cli.Reading) (*Source, error) {
	reader, err := input.Read(reading.Options)
	if err != nil {
		return nil, err
	}
	reading.NoteDaemons(input.Name, reader)
	return &Source{Names: namesOf(reader, reading), Each: func(send func(*files.Row) error) error {
		_, err := reading.Each(input.Name, reader, func(row *files.Row) error {
			if reading.KeyColumn != "" {
				if err := wire.CheckKey(row.Key); err != nil {
					return err
				}
			}
			return send(row)
		})
		return err
	}}, nil
}

// namesOf returns the names in --columns, or else the file's own for a vector.
func namesOf(reader *files.Reader, reading *cli.Reading) []string {
	own := reader.Names()
	if len(reading.Names) == 0 && len(own) > 1 {
		return own
	}
	names := slices.Clone(reading.Names)
	for d := range names {
		if names[d] == "" && len(own) != len(names) {
			return nil
		} else if names[d] == "" {
			names[d] = own[d]
		}
	}
	return names
}
