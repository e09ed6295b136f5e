package files

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
)

// FuzzReader checks that any bytes end in rows that a stream can take, or in an error.
func FuzzReader(f *testing.F) {
	choices := []Options{free, scalar, cpuMemory, pick("2"), {KeyColumn: "name", CountColumn: "n"},
		{Decimal: ',', EmptyAsZero: true}, {HeaderLine: 2}, {HeaderLine: NoHeader, Delimiter: ' '}}
	for _, text := range savedForms {
		f.Add([]byte(text), uint8(len(text)))
	}
	for i, c := range jsonCases {
		f.Add([]byte(c.text), uint8(i))
	}
	f.Add([]byte(podList(`"spec":{"containers":[{`+asks("1", "1Gi")+`}]}`)), uint8(0))
	f.Fuzz(func(t *testing.T, text []byte, choice uint8) {
		reader, err := NewReader("f", bytes.NewReader(text), choices[int(choice)%len(choices)])
		const most = 10_000 // a few compressed bytes can hold millions of rows
		for rows, line := 0, int64(1); rows < most && (err == nil || errors.As(err, new(*RowError))); rows++ {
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

// FuzzSplitter holds the splitter against encoding/csv, on whatever that accepts.
func FuzzSplitter(f *testing.F) {
	for _, text := range savedForms {
		f.Add(strings.ReplaceAll(text, "\r", ""))
	}
	f.Fuzz(func(t *testing.T, text string) {
		reference := csv.NewReader(strings.NewReader(text))
		reference.FieldsPerRecord = -1
		want, err := reference.ReadAll()
		if err != nil || strings.Contains(text, "\r") { // which encoding/csv does not take for a line break
			t.Skip()
		}
		s := newSplitter(&buffer{source: strings.NewReader(text)}, ',')
		nextFilled := func() (err error) {
			for err = s.next(); err == nil && filled(s.cells) == 0; err = s.next() {
			}
			return err
		}
		for _, record := range want {
			cells := make([][]byte, len(record))
			for i, cell := range record {
				cells[i] = trim([]byte(cell))
			}
			if filled(cells) > 0 && (nextFilled() != nil || !slices.EqualFunc(s.cells, cells, bytes.Equal)) {
				t.Fatalf("got %q, want %q", s.cells, cells)
			}
		}
		if !errors.Is(nextFilled(), io.EOF) {
			t.Fatalf("a row too many: %q", s.cells)
		}
	})
}
