package files

import (
	"bytes"
	"math"
	"slices"

	"stowage/internal/table"
)

// totals finds the rows in which a spreadsheet adds up those above it. One is left out only if it is
// labelled so and its size is the sum since the top or since an earlier total. If only one of the two
// holds, it stays an item and gets a note.
type totals struct {
	labels         []int     // the columns that are no sizes
	sum            float64   // of the first size in the rows so far
	marks          []float64 // the sums at which a group began
	rows           int
	noted, doubted bool
}

var totalWords = bytes.Fields([]byte("total totals subtotal subtotals sub-total sum summe gesamt gesamtergebnis zwischensumme ergebnis totaal totale somme suma sous-total"))

// totalEdges has a bit for the first two letters of each of those words, and one for the last two. It
// rules out nearly every cell at once.
var totalEdges = func() (edges [1 << 10]uint8) {
	for _, word := range totalWords {
		edges[pairOf(word)] |= 1
		edges[pairOf(word[len(word)-2:])] |= 2
	}
	return edges
}()

// pairOf hashes two letters, in any case.
func pairOf(text []byte) int { return int(text[0]&31)<<5 | int(text[1]&31) }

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

// leavesOut reports whether the row of t, whose first size is given, is a total.
func (s *totals) leavesOut(t *table.Table, size float64, o *Options) bool {
	for _, c := range s.labels {
		if cell := t.Cell(c); len(cell) == 0 || mayBeTotalLabel(cell) {
			return s.judge(t, size, o)
		}
	}
	s.sum += size
	s.rows++
	return false
}

func (s *totals) judge(t *table.Table, size float64, o *Options) bool {
	const (
		rounding  = 0.005 // of sizes that are shown with fewer digits than were summed
		mostMarks = 4096
	)
	label := slices.IndexFunc(s.labels, func(c int) bool { return isTotalLabel(t.Cell(c)) })
	isSumSince := func(mark float64) bool { return math.Abs(size-(s.sum-mark)) <= rounding*size }
	switch {
	case label >= 0 && s.rows > 0 && (isSumSince(0) || slices.ContainsFunc(s.marks, isSumSince)):
		if !s.noted {
			o.Notef("%s:%d: left out the row %s and any like it, which are sums of the rows above", t.Name, t.Start, table.Show(t.Cell(s.labels[label])))
		}
		o.LeaveOut("totals", 1, t.Start)
		s.noted, s.marks = true, append(s.marks[max(0, len(s.marks)-mostMarks):], s.sum)
		return true
	case label >= 0:
		s.doubt(t, o, "is labelled "+table.Show(t.Cell(s.labels[label]))+" but is no sum of the rows above")
	case s.rows > 2 && size > 0 && isSumSince(0) && !slices.ContainsFunc(s.labels, func(c int) bool { return len(t.Cell(c)) > 0 }):
		s.doubt(t, o, "has no label, and is the sum of the rows above")
	}
	s.sum += size
	s.rows++
	return false
}

func (s *totals) doubt(t *table.Table, o *Options, why string) {
	if s.doubted {
		return
	}
	s.doubted = true
	o.Notef("%s:%d: took this row for an item, though it %s; if it is a total, remove it, and if not, pass --keep-totals", t.Name, t.Start, why)
}
