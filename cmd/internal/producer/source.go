package producer

import (
	"context"
	"fmt"
	"slices"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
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
	reading.AnyResource = len(reading.Columns) == 0 && reading.GroupBy == "" // the rows of a group must have the same dimensions
	reading.PassesOn = true
	if reading.Live {
		reading.OnNew = func(c caveat.Caveat) { reading.NoteCaveats(c) }
		return read(input, reading, -1)
	}
	items, err := check(ctx, input, reading)
	if reading.NoteCaveats(reading.Caveats()...); err != nil {
		return nil, err
	}
	return read(input, reading.Quiet(), items)
}

func check(ctx context.Context, input *files.Input, reading *cli.Reading) (items int64, err error) {
	if err := input.Spool(); err != nil {
		return 0, err
	}
	trial, err := read(input, reading, -1)
	if err != nil {
		return 0, err
	}
	if err := trial.Each(func(row *files.Row) error {
		items += int64(len(row.Sizes)/max(row.Dims, 1)) * row.Count
		return ctx.Err()
	}); err != nil {
		return 0, fmt.Errorf("%w\nNothing was sent", err)
	}
	return items, nil
}

func read(input *files.Input, reading *cli.Reading, items int64) (*Source, error) {
	reader, err := input.Read(reading.Options)
	if err != nil {
		return nil, err
	}
	reading.LeaveDaemons(input.Name, reader.Cluster())
	source := &Source{Names: namesOf(reader, reading), Items: items}
	if reader.IsWatch() {
		source.follow = func(s *sender) error { return follow(s, reader, reading.Account) }
		return source, nil
	}
	source.Each = func(send func(*files.Row) error) error {
		_, err := reading.Each(input.Name, reader, func(row *files.Row) error {
			if reading.KeyColumn != "" {
				if err := wire.CheckKey(row.Key); err != nil {
					return err
				}
			}
			return send(row)
		}, nil)
		return err
	}
	return source, nil
}

// namesOf returns the names in --columns, or else the file's own for a vector.
func namesOf(reader *files.Reader, reading *cli.Reading) []string {
	own := reader.Names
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
