package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/stream"
)

var choices = []Options{free, scalar, cpuMemory, pick("2"), {KeyColumn: "name", CountColumn: "n"},
	{Decimal: ',', EmptyAsZero: true}, {HeaderLine: 2}, {HeaderLine: NoHeader, Delimiter: ' '}}

// mostRows ends a case early: a few compressed bytes can hold millions of rows.
const mostRows = 10_000

// FuzzReader checks that any bytes end in rows that a stream can take, or in an error.
func FuzzReader(f *testing.F) {
	for _, text := range savedForms {
		f.Add([]byte(text), uint8(len(text)))
	}
	for i, c := range jsonCases {
		f.Add([]byte(c.text), uint8(i))
	}
	f.Add([]byte(podList(`"spec":{"containers":[{`+asks("1", "1Gi")+`}]}`)), uint8(0))
	f.Fuzz(func(t *testing.T, text []byte, choice uint8) {
		reader, err := NewReader("f", bytes.NewReader(text), choices[int(choice)%len(choices)])
		for rows, line := 0, int64(1); rows < mostRows && (err == nil || errors.As(err, new(*table.RowError))); rows++ {
			var row *Row
			if row, err = reader.Next(); err != nil {
				continue
			}
			if row.Line < line || row.Count < 1 || len(row.Sizes) > 0 && len(row.Sizes)%row.Dims != 0 {
				t.Fatalf("after line %d: %+v", line, row)
			}
			line = row.Line
		}
	})
}

// FuzzRuns checks that the short cut for plain rows reads what the long way does.
func FuzzRuns(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text+"3,4\r\n5.5,6\n7\n8;9\n", uint8(len(text)))
	}
	f.Add(strings.Repeat("1\n", 2*runSizes)+"1.234\n2,5\n", uint8(0))
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		o := choices[int(choice)%len(choices)]
		long, err := NewReader("f", strings.NewReader(text), o)
		if err != nil {
			return
		}
		short, _ := NewReader("f", strings.NewReader(text), o)
		rows := 0
		compare := func(got *Row, gotErr error) error {
			if want, err := long.Next(); fmt.Sprint(gotErr) != fmt.Sprint(err) ||
				err == nil && (got.Line != want.Line || describeRow(got) != describeRow(want)) {
				t.Fatalf("got %+v, %v; want %+v, %v", got, gotErr, want, err)
			}
			if rows++; rows > mostRows {
				return io.ErrNoProgress
			}
			return nil
		}
		_, err = short.Each(func(row *Row) error {
			if short.file.run != nil && len(row.Sizes) > row.Dims {
				return wire.Reject(stream.ReasonOversize, "so that the run comes again, row by row")
			}
			return compare(row, nil)
		}, func(bad *table.RowError) error { return compare(nil, bad) })
		if !errors.Is(err, io.ErrNoProgress) {
			_ = compare(nil, cmp.Or(err, io.EOF))
		}
	})
}
