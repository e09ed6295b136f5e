package files

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

// totals finds the rows in which a spreadsheet adds up those above it. One is left out only if it is
// labelled so and its size is the sum since the top or since an earlier total. If only one of the two
// holds, it stays an item and gets a caveat: at once if it is labelled so or not at all, and otherwise
// if it is the last row.
type totals struct {
	labels   []int     // the columns that are no sizes
	sum      float64   // of the first size in the rows so far
	marks    []float64 // the sums at which a group began
	rows     int
	previous float64 // the size of the last row
	suspect  int64   // its line, if that size is the sum of all before it
}

var totalWords = bytes.Fields([]byte("total totals subtotal subtotals sub-total sum summe gesamt gesamtergebnis zwischensumme ergebnis totaal totale somme suma sous-total " +
	"gesamtsumme insgesamt totalt razem toplam итого всего 合计 总计 小计 合計 総計 小計 합계"))

// averageWords label a row that is no item either. It gets a caveat.
var averageWords = bytes.Fields([]byte("average avg mean median mittelwert durchschnitt moyenne promedio"))

// totalEdges has a bit for the first two letters of each of those words, and one for the last two. It
// rules out nearly every cell at once.
var totalEdges = func() (edges [1 << 14]uint8) {
	for _, word := range slices.Concat(totalWords, averageWords) {
		for _, form := range [][]byte{word, bytes.ToUpper(word)} {
			edges[pairOf(form)] |= 1
			edges[pairOf(form[len(form)-2:])] |= 2
		}
	}
	return edges
}()

// pairOf hashes two letters, in any case.
func pairOf(text []byte) int { return int(text[0]&^' '&127)<<7 | int(text[1]&^' '&127) }

func mayBeTotalLabel(cell []byte) bool {
	n := len(cell)
	return n >= len("sum") && (totalEdges[pairOf(cell)]&1|totalEdges[pairOf(cell[n-2:])]&2 != 0 || cell[n-1] == ':' || cell[n-1] == '*')
}

// isTotalLabel reports whether a cell starts or ends with such a word: "Total", "Team A subtotal:".
func isTotalLabel(cell []byte) bool {
	const longest = 60
	if !mayBeTotalLabel(cell) || len(cell) > longest {
		return false
	}
	cell = bytes.Trim(cell, ":*")
	first, _, _ := bytes.Cut(cell, []byte(" "))
	last := cell[bytes.LastIndexByte(cell, ' ')+1:]
	for _, word := range totalWords {
		if len(first) == len(word) && bytes.EqualFold(first, word) || len(last) == len(word) && bytes.EqualFold(last, word) {
			return true
		}
	}
	return false
}

func isAverageLabel(cell []byte) bool {
	return slices.ContainsFunc(averageWords, func(word []byte) bool { return bytes.EqualFold(bytes.Trim(cell, ":*"), word) })
}

// rounding is that of sizes that are shown with fewer digits than were summed.
const rounding = 0.005

func (s *totals) isSumSince(mark, size float64) bool {
	return math.Abs(size-(s.sum-mark)) <= rounding*size
}

// add enters an item. Sizes that double, as 2, 2, 4 and 8 do, are sums by chance.
func (s *totals) add(size float64, line int64) {
	s.suspect = 0
	if s.rows > 2 && size > 0 && s.isSumSince(0, size) && size != 2*s.previous {
		s.suspect = line
	}
	s.sum += size
	s.rows++
	s.previous = size
}

// end tells of a last row that is the sum of all others, in whatever language it is labelled.
func (s *totals) end(file string, o *Options, err error) {
	if s.suspect > 0 && errors.Is(err, io.EOF) {
		o.Report(caveat.LastRowSum.At(file, s.suspect))
	}
}

// leavesOut reports whether the row of t, whose first size is given, is a total.
func (s *totals) leavesOut(t *table.Table, size float64, o *Options) bool {
	for _, c := range s.labels {
		if cell := t.Cell(c); len(cell) == 0 || mayBeTotalLabel(cell) {
			return s.judge(t, size, o)
		}
	}
	s.add(size, t.Start)
	return false
}

func (s *totals) judge(t *table.Table, size float64, o *Options) bool {
	label, line := slices.IndexFunc(s.labels, func(c int) bool { return isTotalLabel(t.Cell(c)) }), int64(0)
	isSumSince := func(mark float64) bool { return s.isSumSince(mark, size) }
	switch {
	case label >= 0 && s.rows > 0 && (isSumSince(0) || slices.ContainsFunc(s.marks, isSumSince)):
		s.leave(t.Name, t.Start, t.Cell(s.labels[label]), o)
		return true
	case label >= 0:
		o.Report(caveat.FalseTotal.At(t.Name, t.Start, table.Show(t.Cell(s.labels[label]))))
	case s.rows > 1 && slices.ContainsFunc(t.Cells, isAverageLabel):
		o.Report(caveat.Average.At(t.Name, t.Start))
	case s.rows > 1 && size > 0 && isSumSince(0) && !slices.ContainsFunc(s.labels, func(c int) bool { return len(t.Cell(c)) > 0 }):
		o.Report(caveat.UnlabelledSum.At(t.Name, t.Start))
	default:
		line = t.Start // only a row with no finding yet may be a suspect
	}
	s.add(size, line)
	return false
}

// leavesOutSizeless reports whether a row whose size in column c cannot be read is a total of other
// columns: that cell is empty or is the label.
func (s *totals) leavesOutSizeless(t *table.Table, c int, o *Options) bool {
	label := slices.IndexFunc(t.Cells, isTotalLabel)
	if o.NoTotals || label < 0 || label != c && len(t.Cell(c)) > 0 || !slices.ContainsFunc(t.Cells, table.MeantAsNumber) {
		return false
	}
	s.leave(t.Name, t.Start, t.Cells[label], o)
	return true
}

// leavesOutJSON reports whether a row of JSON is a total, by its name or by a text in it.
func (s *totals) leavesOutJSON(file string, e element, size float64, o *Options) bool {
	if s.rows > 1 && size > 0 && s.isSumSince(0, size) {
		for _, m := range append(wire.Members(e.text), wire.Member{Value: e.name}) {
			if label := wire.Unquote(m.Value); isTotalLabel(label) {
				s.leave(file, e.line, label, o)
				return true
			}
		}
	}
	s.add(size, e.line)
	return false
}

func (s *totals) leave(file string, line int64, label []byte, o *Options) {
	const mostMarks = 4096
	o.Report(caveat.Totals.At(file, line, table.Show(label)))
	o.LeaveOut("totals", 1, line)
	s.marks = append(s.marks[max(0, len(s.marks)-mostMarks):], s.sum)
}
