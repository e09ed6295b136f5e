package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"stowage/internal/input/size"
	"stowage/quantity"
)

// A Notation is how one file writes numbers. It starts from what the flags and the first
// rows say, and keeps to the first decimal mark that it meets. A nil Notation is that of JSON's strings.
type Notation struct {
	decimal byte // '.', ',' or 0 while unknown
	grouped bool // the other mark is known to group thousands
	// doubtPoints is for files with semicolons, which mostly come from places where
	// 1.234 is a thousand and more.
	doubtPoints bool
	room        [32]byte // for parseDecimalComma
}

// A spelling is a cell read under both conventions. A reading is "" if the cell breaks it.
type spelling struct {
	withPoint, withComma string // as quantity.Parse takes them
	hasPoint, hasComma   bool
}

var (
	// Groups are of three digits, or of two in the Indian style. A blank is any mark that
	// only ever groups.
	pointNumber = regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}([, ]\d{2,3})*[, ]\d{3})(\.\d*)?([eE][-+]?\d+|[numkKMGTPE]i?)?$`)
	commaNumber = regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}([. ]\d{2,3})*[. ]\d{3})(,\d+)?([eE][-+]?\d+|[numkKMGTPE]i?)?$`)
	// withUnit finds what is meant as a number, even if it is no size: 45%, $3, 12 MB, 1.5s.
	withUnit = regexp.MustCompile(`^[-+(]?\p{Sc}? ?[-+]?[.,]?\d[\d., ]*\)? ?(?i:%|\p{Sc}|[kmgtp]?i?b?|[nuµm]?s|secs?|mins?|hr?s?|d|[kmt]g|lbs?|[kcm]m|m?l|v?cpus?|cores?)$`)

	typography = strings.NewReplacer(
		"\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ", "_", " ", "−", "-", "–", "-")
	fromPoint = strings.NewReplacer(" ", "", ",", "")
	fromComma = strings.NewReplacer(" ", "", ".", "", ",", ".")
)

// tidy undoes typography, and the ways in which a spreadsheet keeps a number as text.
func tidy(cell []byte) string {
	if len(cell) > 3 && bytes.HasPrefix(cell, []byte(`="`)) && cell[len(cell)-1] == '"' {
		cell = cell[2 : len(cell)-1]
	}
	if len(cell) > 4 && bytes.HasPrefix(cell, []byte("**")) && bytes.HasSuffix(cell, []byte("**")) { // Markdown's bold
		cell = cell[2 : len(cell)-2]
	}
	return typography.Replace(width.Fold.String(string(bytes.TrimPrefix(cell, []byte("'")))))
}

func spell(cell []byte) spelling {
	s := spelling{hasPoint: bytes.IndexByte(cell, '.') >= 0, hasComma: bytes.IndexByte(cell, ',') >= 0}
	if onlyDigits(cell) {
		s.withPoint, s.withComma = string(cell), string(cell)
	} else if text := tidy(cell); strings.ContainsAny(text, "0123456789") {
		if pointNumber.MatchString(text) {
			s.withPoint = fromPoint.Replace(text)
		}
		if commaNumber.MatchString(text) {
			s.withComma = fromComma.Replace(text)
		}
	}
	return s
}

func (s spelling) valid() bool { return s.withPoint != "" || s.withComma != "" }

// decimal returns the decimal mark that the cell proves, or 0.
func (s spelling) decimal() byte {
	switch {
	case s.withPoint != "" && s.withComma == "":
		return '.'
	case s.withComma != "" && s.withPoint == "":
		return ','
	}
	return 0
}

// grouped reports whether the cell proves that the other mark groups thousands.
func (s spelling) grouped() bool {
	return s.decimal() == '.' && s.hasComma || s.decimal() == ',' && s.hasPoint
}

// IsDigit reports whether c is 0 to 9.
func IsDigit(c byte) bool { return c-'0' <= 9 }

func onlyDigits(cell []byte) bool {
	for _, c := range cell {
		if !IsDigit(c) {
			return false
		}
	}
	return len(cell) > 0
}

func isNumber(cell []byte) bool {
	_, err := quantity.ParseBytes(cell)
	return err == nil || spell(cell).valid()
}

func isSize(cell []byte) bool { return isNumber(cell) || hasUnits(cell) }

// hasUnits reports whether ParseUnits would read a cell in some notation.
func hasUnits(cell []byte) bool {
	if len(cell) == 0 || !IsDigit(cell[0]) && cell[0] != 'P' {
		return false
	}
	_, _, ok := size.ParseUnits(string(cell), func(digits string) (quantity.Quantity, error) {
		if !spell([]byte(digits)).valid() {
			return quantity.Quantity{}, quantity.ErrSyntax
		}
		return quantity.Quantity{}, nil
	})
	return ok
}

// IsClock reports whether a cell is a duration in several parts. 10:00:00 may as well be a time of day.
func IsClock(cell []byte) bool {
	if !hasUnits(cell) || withUnit.MatchString(tidy(cell)) {
		return false
	}
	_, m, _ := size.Parse(string(cell))
	return m == size.Seconds
}

// MeantAsNumber reports whether a cell is a size or a failed attempt at one, as opposed
// to a name, a date or an address.
func MeantAsNumber(cell []byte) bool {
	return isSize(cell) || withUnit.MatchString(tidy(cell)) && bytes.Count(cell, []byte(".")) < 2
}

// learn settles the decimal mark by a vote among some cells.
func (n *Notation) learn(cells [][]byte) {
	votes, grouped := map[byte]int{}, map[byte]bool{}
	for _, cell := range cells {
		s := spell(cell)
		votes[s.decimal()]++
		grouped[s.decimal()] = grouped[s.decimal()] || s.grouped()
	}
	switch {
	case votes[','] > votes['.']:
		n.decimal = ','
	case votes['.'] > 0:
		n.decimal = '.'
	}
	n.grouped = n.decimal != 0 && grouped[n.decimal]
}

// Parse reads a cell that is not empty. The error completes a sentence about the cell.
func (n *Notation) Parse(cell []byte) (quantity.Quantity, error) {
	q, err := quantity.ParseBytes(cell)
	if err == nil && (n == nil || n.decimal == '.' || bytes.IndexByte(cell, '.') < 0) {
		return q, nil
	} else if n == nil {
		return q, describeFault(err)
	}
	if n.decimal == ',' {
		if q, ok := n.parseDecimalComma(cell); ok {
			return q, nil
		}
	}
	text, err := n.resolve(spell(cell))
	if err != nil {
		return q, err
	}
	q, err = quantity.Parse(text)
	return q, describeFault(err)
}

func describeFault(err error) error {
	if errors.Is(err, quantity.ErrNegative) {
		return errors.New("is negative")
	} else if err != nil {
		return fmt.Errorf("is %w", err)
	}
	return nil
}

// ParseUnits is [size.ParseUnits] for numbers in the notation.
func (n *Notation) ParseUnits(cell []byte) (quantity.Quantity, size.Measure, bool) {
	return size.ParseUnits(tidy(cell), func(digits string) (quantity.Quantity, error) { return n.Parse([]byte(digits)) })
}

// Decimal returns the decimal mark, or 0 while it is unknown.
func (n *Notation) Decimal() byte { return n.decimal }

// parseDecimalComma is the short cut for a plain number with a decimal comma.
func (n *Notation) parseDecimalComma(cell []byte) (quantity.Quantity, bool) {
	comma := bytes.IndexByte(cell, ',')
	if comma <= 0 || len(cell) > len(n.room) || !onlyDigits(cell[comma+1:]) {
		return quantity.Quantity{}, false
	}
	text := n.room[:copy(n.room[:], cell)]
	text[comma] = '.'
	q, err := quantity.ParseBytes(text)
	return q, err == nil
}

// resolve picks the reading that the file's notation allows.
func (n *Notation) resolve(s spelling) (string, error) {
	proved := s.decimal()
	switch {
	case !s.valid():
		return "", fmt.Errorf("is %w", quantity.ErrSyntax)
	case !s.hasPoint && !s.hasComma:
		return s.withPoint, nil
	case proved != 0 && n.decimal != 0 && proved != n.decimal:
		return "", fmt.Errorf("does not have %q as its decimal mark, as the file does", n.decimal)
	case proved != 0:
		n.decimal = proved
	case n.decimal == 0 && s.hasPoint && !n.doubtPoints:
		n.decimal = '.'
	case n.grouped, n.decimal == '.' && s.hasPoint, n.decimal == ',' && s.hasComma:
	default:
		return "", AdviceError{&AmbiguousError{s.withPoint, s.withComma}}
	}
	if n.decimal == ',' {
		return s.withComma, nil
	}
	return s.withPoint, nil
}

// An AmbiguousError is a number that the two decimal marks read differently.
type AmbiguousError struct{ WithPoint, WithComma string }

func (e *AmbiguousError) Error() string {
	return fmt.Sprintf("is ambiguous: pass --decimal . to read it as %s, or --decimal , to read it as %s", e.WithPoint, e.WithComma)
}

// Show quotes the start of a user's text for a message.
func Show[T string | []byte](text T) string {
	const shown = 40
	if runes := []rune(string(text[:min(len(text), 4*shown+4)])); len(runes) > shown {
		return strconv.Quote(string(runes[:shown])) + "..."
	}
	return strconv.Quote(string(text))
}
