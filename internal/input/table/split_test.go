package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
)

// FuzzSplitter holds the splitter against encoding/csv, on whatever that accepts.
func FuzzSplitter(f *testing.F) {
	for _, text := range []string{"a,b\n1,2\n", "\"a,\"\"b\"\"\n\", 2 \n\n,\n3", "\ufeff1\n\"\"\n"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		reference := csv.NewReader(strings.NewReader(text))
		reference.FieldsPerRecord = -1
		want, err := reference.ReadAll()
		if err != nil || strings.Contains(text, "\r") { // which encoding/csv does not take for a line break
			t.Skip()
		}
		s := newSplitter(&Buffer{source: strings.NewReader(text)}, ',')
		nextFilled := func() (err error) {
			for err = s.next(); err == nil && filled(s.Cells) == 0; err = s.next() {
			}
			return err
		}
		for _, record := range want {
			cells := make([][]byte, len(record))
			for i, cell := range record {
				cells[i] = Trim([]byte(cell))
			}
			if filled(cells) > 0 && (nextFilled() != nil || !slices.EqualFunc(s.Cells, cells, bytes.Equal)) {
				t.Fatalf("got %q, want %q", s.Cells, cells)
			}
		}
		if !errors.Is(nextFilled(), io.EOF) {
			t.Fatalf("a row too many: %q", s.Cells)
		}
	})
}
