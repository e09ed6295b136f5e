package formats

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
)

const (
	// maxWorkbookBytes bounds a workbook once it is unpacked, since all of it is then in memory.
	maxWorkbookBytes = 256 << 20
	// maxCells counts empty cells too: one far to the right of each row takes few bytes and much time.
	maxCells = 50_000_000
)

// convertWorkbook reads one sheet of an Excel file, as a table whose lines are the sheet's rows.
func convertWorkbook(c *files.Conversion) error {
	if err := checkArchive(c.Bytes); err != nil {
		return err
	}
	// With equal limits the library makes no temporary file, so there is nothing to close.
	book, err := excelize.OpenReader(io.NewSectionReader(c.Bytes, 0, c.Bytes.Size()), excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil {
		return err
	}
	name, err := chooseSheet(c.Name, book, c.Options)
	if err != nil {
		return err
	}
	c.Origin = ", on the sheet " + table.Show(name) + c.Origin
	var shown *excelize.Rows
	values, err := book.Rows(name)
	if err == nil && hasDates(book) {
		shown, err = book.Rows(name)
	}
	for line, total := int64(1), 0; err == nil && values.Next(); line++ {
		var cells []string
		isHidden := values.GetRowOpts().Hidden
		cells, err = readRow(values, shown)
		switch total += len(cells); {
		case total > maxCells:
			return fmt.Errorf("the sheet spans more than %d cells, which is the limit; save it as CSV", maxCells)
		case len(cells) == 0:
		case slices.Max(cells) == "": // the library ends a row with no other empty cell
			c.Report(caveat.Formulas.At(c.Name, line))
		case isHidden:
			c.Report(caveat.HiddenRows.At(c.Name, line))
		}
		writeRow(c, cells...)
	}
	if err != nil {
		return err
	}
	return values.Error()
}

// checkArchive refuses from the directory alone. An entry that is longer than it says there fails when it is read.
func checkArchive(file *io.SectionReader) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return fmt.Errorf("the workbook is damaged or cut short: %w", err)
	}
	var unpacked uint64
	for _, entry := range archive.File {
		if unpacked += min(entry.UncompressedSize64, maxWorkbookBytes+1); unpacked > maxWorkbookBytes {
			return fmt.Errorf("the workbook unpacks to more than %d MiB, which is the limit; save the sheet as CSV", maxWorkbookBytes>>20)
		}
	}
	if !slices.ContainsFunc(archive.File, func(entry *zip.File) bool { return strings.HasSuffix(entry.Name, "workbook.xml") }) {
		return errors.New("this zip archive is no .xlsx workbook; unpack it, or save the sheet as .xlsx or CSV")
	}
	return nil
}

// chooseSheet returns the one that --sheet names, or else the first that is visible and not empty.
func chooseSheet(file string, book *excelize.File, o *files.Options) (string, error) {
	names := book.GetSheetList()
	if o.Sheet != "" {
		number, _ := strconv.Atoi(o.Sheet)
		if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, o.Sheet) }); i >= 0 {
			return names[i], nil
		} else if number >= 1 && number <= len(names) {
			return names[number-1], nil
		}
		return "", fmt.Errorf("there is no sheet %s among %q", table.Show(o.Sheet), names)
	}
	filled := slices.DeleteFunc(names, func(name string) bool {
		visible, _ := book.GetSheetVisible(name) // the name is the book's own
		rows, err := book.Rows(name)
		return !visible || err != nil || !rows.Next()
	})
	if len(filled) == 0 {
		return "", errors.New("every sheet is empty or hidden")
	}
	if len(filled) > 1 {
		o.Report(caveat.OtherSheets.At(file, 0, table.Show(filled[0]), fmt.Sprintf("%q", filled[1:min(len(filled), 9)])))
	}
	return filled[0], nil
}

// hasDates reports whether some style may show a number as a date or a time. Reading every cell a
// second time, as it is shown, is needed only then.
func hasDates(book *excelize.File) bool {
	for i := 0; ; i++ {
		style, err := book.GetStyle(i)
		if err != nil {
			return false
		}
		if id := style.NumFmt; id >= 14 && id <= 36 || id >= 45 && id != 48 && id != 49 || style.CustomNumFmt != nil {
			return true
		}
	}
}

// readRow returns the cells of the current row of values. If shown is not nil, its next row is the same.
func readRow(values, shown *excelize.Rows) ([]string, error) {
	cells, err := values.Columns(excelize.Options{RawCellValue: true})
	var texts []string
	if err == nil && shown != nil && shown.Next() {
		texts, err = shown.Columns()
	}
	for i := range cells {
		if i < len(texts) {
			cells[i] = cellText(cells[i], texts[i])
		} else {
			cells[i] = cellText(cells[i], "")
		}
	}
	return cells, err
}

var (
	shownAsTime = regexp.MustCompile(`^\d+:\d\d(:\d\d)?([.,]\d+)?$`)
	shownAsDate = regexp.MustCompile(`^\pL*\d*[-/]\w+|^\d+\.\d+\.\d+$|:\d\d|^\pL{3,}\.? \d+,|^\d+\.? \pL{3,} \d+`)
)

// cellText returns a number to Excel's 15 digits, whatever it is rounded to on the screen. Excel
// keeps a time in days, so that becomes seconds, and a date stays as it is shown, and so no number.
func cellText(value, shown string) string {
	x, err := strconv.ParseFloat(value, 64)
	switch {
	case err != nil, shown == "" && len(value) <= 15:
		return value
	case shownAsTime.MatchString(shown), table.IsClock([]byte(shown)), isElapsed(x, shown):
		return strconv.FormatFloat(x*86400, 'f', 3, 64) + "s"
	case x >= 0 && shownAsDate.MatchString(shown):
		return shown
	case len(value) <= 15 || !strings.ContainsAny(value, ".eE"):
		return value
	}
	return strconv.FormatFloat(x, 'g', 15, 64)
}

// isElapsed reports whether a number of days is shown as whole hours, minutes or seconds, as by the format [m].
func isElapsed(days float64, shown string) bool {
	n, err := strconv.Atoi(shown)
	near := func(perDay float64) bool { return math.Abs(days*perDay-float64(n)) < 1 }
	return err == nil && n > 0 && !near(1) && slices.ContainsFunc([]float64{24, 24 * 60, 24 * 60 * 60}, near)
}
