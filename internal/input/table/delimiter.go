package table

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
)

// separatorLine is the first line by which a file tells Excel its delimiter.
var separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=([\t -~])"?[;,\t ]*(\r\n|\n|\r)`)

// sampleTable works out the delimiter, and returns the start of the table under it.
func sampleTable(b *Buffer, o *Options) (*sample, error) {
	delimiter := o.Delimiter
	if line := separatorLine.FindSubmatch(b.Unread); line != nil {
		if delimiter == 0 {
			delimiter = line[1][0]
		}
		b.Consume(len(line[0]))
	}
	o.Comment = skipComments(b, o)
	s, err := sampleEnough(b, delimiter, o)
	if err == nil && !o.Live && (delimiter == 0 || delimiter == ' ') && !s.isRegular() && (s.delimiter == ' ' || !s.isMostlyRegular()) {
		if aligned := alignedSample(b, o); aligned != nil {
			return aligned, nil
		}
	}
	if err != nil || delimiter != 0 || s.delimiter != ',' {
		return s, err
	}
	// A line such as 100 200 is two columns, unless a lone header or a flag says that it is one number.
	if s.width == 1 && (o.Decimal == 0 || o.Dims > 1) {
		if spaced := takeSample(b, ' ', o); spaced.width > 1 && !spaced.partsUnits() && (s.header < 0 || spaced.header >= 0 || o.Dims > 1) {
			return spaced, nil
		}
	}
	inNumbers, err := s.commasAreInNumbers(b, o)
	if inNumbers {
		s = takeSample(b, noDelimiter, o)
	}
	return s, err
}

// sampleEnough reads on until the sample has a few rows, since a cell may hold a whole document.
func sampleEnough(b *Buffer, delimiter byte, o *Options) (*sample, error) {
	for {
		var s *sample
		if delimiter == 0 {
			s = bestSample(b, o)
		} else {
			s = takeSample(b, delimiter, o)
		}
		enough, growth := 3, max(len(b.Unread), HeadBytes)
		if o.Live {
			enough, growth = 1, 1
		}
		if len(s.data()) >= enough || b.Done || len(b.Unread) > maxRowBytes {
			return s, nil
		}
		if _, err := b.head(len(b.Unread)+growth, false); err != nil {
			return nil, err
		}
	}
}

// bestSample tries each delimiter, starting with the least likely to be there by chance.
// One that gives a regular table wins. Failing that, among those that find numbers in at
// least half as many rows as the best, it prefers one that finds a header of several cells.
func bestSample(b *Buffer, o *Options) *sample {
	var samples []*sample
	most := 0
	for _, delimiter := range []byte("\t;|, ") {
		if delimiter == ',' || bytes.IndexByte(b.Unread, delimiter) >= 0 {
			s := takeSample(b, delimiter, o)
			if delimiter == ' ' && s.partsUnits() {
				continue
			}
			if s.isRegular() {
				return s
			}
			samples, most = append(samples, s), max(most, s.score())
		}
	}
	if most == 0 { // no numbers at all; what matters is that the error lists the columns well
		return slices.MaxFunc(samples, func(a, b *sample) int { return a.headerWidth() - b.headerWidth() })
	}
	samples = slices.DeleteFunc(samples, func(s *sample) bool { return 2*s.score() < most })
	for _, s := range samples {
		if s.headerWidth() > 1 && s.width > 1 {
			return s
		}
	}
	return samples[0]
}

// partsUnits reports whether the delimiter cuts a unit off its number, as in 12 MB, which
// would then pass for 12.
func (s *sample) partsUnits() bool {
	for _, row := range s.data() {
		for c := 1; c < row.width; c++ {
			if isNumber(row.cells[c-1]) && !MeantAsNumber(row.cells[c]) && MeantAsNumber(append([]byte("1 "), row.cells[c]...)) ||
				IsClock(bytes.Join(row.cells[c-1:c+1], []byte(" "))) {
				return true
			}
		}
	}
	return false
}

// isRegular reports whether the first row is a header of several cells, and the rows below
// all have as many. Lines inside quoted cells can mislead the score, but not this.
func (s *sample) isRegular() bool {
	return s.header == 0 && s.headerWidth() > 1 && (s.score() > 0 || len(s.data()) == 0) &&
		!slices.ContainsFunc(s.data(), func(row sampleRow) bool { return len(row.cells) != len(s.rows[0].cells) })
}

// isMostlyRegular reports whether the delimiter parts a header into cells, and finds numbers in half of the rows.
func (s *sample) isMostlyRegular() bool {
	return s.headerWidth() > 1 && 2*s.score() >= len(s.data()) && s.score() > 0
}

// score counts the rows in which the delimiter sets a number apart. A comma also gets
// the rows that are one number, which makes it the delimiter of a single column.
func (s *sample) score() (rows int) {
	for _, row := range s.rows {
		if row.numeric && (len(row.cells) > 1 || s.delimiter == ',') {
			rows++
		}
	}
	return rows
}

// headerWidth is the number of cells in the header. Blanks split any title into many,
// so for them it is 0.
func (s *sample) headerWidth() int {
	if s.header < 0 || s.delimiter == ' ' {
		return 0
	}
	return s.rows[s.header].width
}

// commasAreInNumbers decides whether rows such as 2,5 are one number or two columns.
func (s *sample) commasAreInNumbers(b *Buffer, o *Options) (bool, error) {
	if o.Dims > 1 || len(o.Names) > 1 || o.Labelled {
		return false, nil
	}
	var (
		example        sampleRow
		joined, others int
		padded         bool // as in 0,05 and 1,034: nobody writes a column so
		fractions      = true
	)
	for _, row := range s.data() {
		if len(row.cells) == 1 || !row.numeric {
			continue
		}
		number := spell(bytes.Join(row.cells, []byte(",")))
		if !number.valid() || o.Decimal == '.' && number.withPoint == "" || startsWithZeros(row.cells[0]) {
			others++
			continue
		}
		if joined++; joined == 1 {
			example = row
		}
		padded = padded || startsWithZeros(row.cells[1])
		fractions = fractions && string(row.cells[0]) == "0"
	}
	if others > joined || others > 0 && o.Dims == 0 || s.headerWidth() > 1 && s.width > 1 {
		return false, nil
	}
	var above *sampleRow // a lone cell over the numbers: their header, or a title
	if s.first > 0 && s.rows[s.first-1].width == 1 && !s.rows[s.first-1].comment {
		above = &s.rows[s.first-1]
	}
	byNumber := false
	if len(o.Names) == 1 {
		_, err := strconv.Atoi(o.Names[0])
		byNumber = err == nil
	}
	switch {
	case joined == 0, byNumber:
		return false, nil
	case o.Decimal != 0, padded, fractions, s.header >= 0:
		return true, nil
	case above != nil && (o.Dims == 1 || isOneWord(string(above.cells[0])) && !above.spaced):
		return true, nil
	case s.width == 1, o.Dims == 0 && (above == nil || above.spaced):
		return false, nil
	}
	return false, b.Fatalf(example.line, "%s", columnsOrNumber(example.cells))
}

func startsWithZeros(cell []byte) bool { return len(cell) > 1 && cell[0] == '0' && IsDigit(cell[1]) }

// columnsOrNumber explains how to settle a row that may be one number with a comma in it.
func columnsOrNumber(cells [][]byte) string {
	text := bytes.Join(cells, []byte(","))
	message := Show(text) + " is ambiguous: pass"
	number := spell(text)
	if number.withPoint != "" {
		message += " --decimal . to read it as " + number.withPoint + ","
	}
	if number.withComma != "" {
		message += " --decimal , to read it as " + number.withComma + ","
	}
	return message + " or --columns with numbers, such as 1, to pick among several columns of numbers"
}
