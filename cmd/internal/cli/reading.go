package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/internal/input/size"
	"stowage/internal/input/table"
	"stowage/stream"
)

// Reading holds the flags that say how to read a file, and reads it so.
type Reading struct {
	files.Options
	// Names are the dimensions that --columns gives, in the order of Columns. A column
	// that is picked by its number has "".
	Names   []string
	SkipBad bool

	dimensions []string                // of the bins, if they have names
	measures   map[string]size.Measure // of the bins, by a dimension's folded name or its position
	testList   string
	tooLarge   string // what to do about an item that fits no bin, if not to raise the capacity
}

// AddReading adds the flags that both commands have. It reads the formats beside tables and JSON.
func (c *Command) AddReading(formats []files.Format) *Reading {
	r := &Reading{Options: files.Options{Note: func(text string) { c.Notef("%s", text) }, Account: new(table.Account), Formats: formats}}
	r.measures, r.Measure = map[string]size.Measure{}, r.measure
	f := c.Flags
	f.Func("columns", "the columns `A,B` that hold the sizes: names, numbers from 1, or JSON paths; cpu=vcores reads the dimension cpu from the column vcores", r.setColumns)
	f.StringVar(&r.CountColumn, "count-column", "", "the column `C` says how many such items a row stands for")
	f.Func("unit", "the unit `U` of sizes that are written without one, such as ms or MiB, or none; one for all, or a list", r.setUnits)
	r.addItemFlags(f)
	f.BoolVar(&r.SkipBad, "skip-bad", false, "count bad rows and go on, instead of stopping at the first")
	f.BoolVar(&r.EmptyAsZero, "empty-as-zero", false, "read an empty size as 0")
	f.Func("decimal", "the decimal `MARK`, . or , (the other one then groups thousands)", r.setDecimal)
	f.Func("delimiter", "the `CHAR` between cells, or tab or space (default: found from the file)", r.setDelimiter)
	f.Func("header", "the `LINE` on which the header stands, or none (default: found from the file)", r.setHeader)
	f.Func("comment", "the `CHAR` that starts a line of comment, or none (default: # and a blank)", r.setComment)
	f.BoolVar(&r.NoTotals, "keep-totals", false, "take a row that is labelled Total for an item like any other")
	f.StringVar(&r.Sheet, "sheet", "", "the `NAME` or number of a workbook's sheet (default: the first)")
	f.StringVar(&r.Encoding, "encoding", "", "the `NAME` of the encoding, if not UTF-8, UTF-16 or Windows-1252")
	return r
}

func (r *Reading) setColumns(list string) error {
	for entry := range strings.SplitSeq(list, ",") {
		name, column, renamed := strings.Cut(entry, "=")
		if name, column = strings.TrimSpace(name), strings.TrimSpace(column); !renamed {
			column = name
			if _, err := strconv.Atoi(name); err == nil {
				name = ""
			}
		}
		if column == "" || renamed && name == "" {
			return errors.New("a name is empty")
		}
		if slices.Contains(r.Columns, column) && !renamed || name != "" && slices.Contains(r.Names, name) {
			return fmt.Errorf("%q is given twice", strings.TrimSpace(entry))
		}
		r.Names, r.Columns = append(r.Names, name), append(r.Columns, column)
	}
	r.Dims = len(r.Columns)
	return nil
}

func (r *Reading) setDecimal(mark string) error {
	switch mark {
	case ".", "point", "dot":
		r.Decimal = '.'
	case ",", "comma":
		r.Decimal = ','
	default:
		return errors.New("give . or ,")
	}
	return nil
}

func (r *Reading) setDelimiter(text string) error {
	switch {
	case text == "tab" || text == `\t`:
		r.Delimiter = '\t'
	case text == "space":
		r.Delimiter = ' '
	case len(text) == 1 && text[0] < 0x80 && !strings.ContainsAny(text, "\"\r\n.0123456789"):
		r.Delimiter = text[0]
	default:
		return errors.New("give one character such as ; or |, or tab or space")
	}
	return nil
}

func (r *Reading) setComment(text string) error {
	switch {
	case text == "none":
		r.Comment = table.NoComments
	case len(text) == 1 && !strings.ContainsAny(text, " \t\r\n.0123456789"):
		r.Comment = text[0]
	default:
		return errors.New("give one character such as ; or %, or none")
	}
	return nil
}

func (r *Reading) setHeader(text string) (err error) {
	if text == "none" {
		r.HeaderLine = files.NoHeader
	} else if r.HeaderLine, err = strconv.ParseInt(text, 10, 64); err != nil || r.HeaderLine < 1 {
		return errors.New("give a line number from 1, or none")
	}
	return nil
}

// Quiet returns the same reading with an account of its own and no notes, for a second pass over a file.
func (r *Reading) Quiet() *Reading {
	quiet := *r
	quiet.Note, quiet.Account = nil, new(table.Account)
	return &quiet
}

// NoteCaveats writes caveats to standard error, where no report shows them.
func (r *Reading) NoteCaveats(caveats ...caveat.Caveat) {
	for _, c := range caveats {
		r.Notef("caveat: %s", printable(c.Detail))
	}
}

// LeaveDaemons reports that the pods of DaemonSets are neither items nor taken off the bins.
func (r *Reading) LeaveDaemons(name string, c *kube.Cluster) {
	if c != nil && c.Daemons > 0 {
		r.Report(caveat.Daemons.At(name, 0, describeResources(c.Reserve)+" of every node").Times(int64(c.Daemons)))
	}
}

// Each calls take for each row of a file, or run of rows, of which it must take all or none.
// A row is bad if it cannot be read or take rejects it; Each stops there or, with --skip-bad,
// counts it. Any other error of take stops it.
func (r *Reading) Each(name string, reader *files.Reader, take func(*files.Row) error) (skipped int64, err error) {
	const mostShown = 10
	for taken := int64(0); ; {
		row, err := reader.NextRun()
		if err == nil {
			if err = take(row); err == nil {
				taken += max(1, reader.Joined())
				continue
			} else if stream.ReasonOf(err) != "" {
				if reader.Part() {
					continue
				}
				err = &table.RowError{File: cmp.Or(row.File, name), Line: row.Line, Err: err}
			}
		}
		switch {
		case errors.Is(err, io.EOF) && skipped > 0 && taken == 0:
			return skipped, fmt.Errorf("%s has no good row, and %s", name, Count(skipped, "bad one"))
		case errors.Is(err, io.EOF):
			if skipped > taken {
				r.Report(caveat.MostlyBad.At(name, 0))
			}
			return skipped, nil
		case !errors.As(err, new(*table.RowError)):
			return skipped, err
		case !r.SkipBad:
			return skipped, fmt.Errorf("%w%s", err, r.advice(err))
		}
		bad, _ := errors.AsType[*table.RowError](err)
		r.LeaveOut("bad rows", 1, bad.Line)
		r.Report(caveat.BadRows.At(bad.File, bad.Line, bad.Err.Error()))
		if skipped++; skipped <= mostShown {
			r.Notef("skipped %v", err)
		}
	}
}

// advice ends the message about a bad row.
func (r *Reading) advice(err error) string {
	switch {
	case stream.ReasonOf(err) == stream.ReasonOversize:
		return "; " + cmp.Or(r.tooLarge, "raise --capacity") + " or pass --skip-bad"
	case stream.ReasonOf(err) == stream.ReasonRemoval:
		return "; pass --removals"
	case stream.ReasonOf(err) == stream.ReasonDimensions && r.Dims == 1 && r.JQ == "":
		return "; if the length of a list is the size, pass --jq length, and if each number is an item, --jq '.[]'"
	case errors.As(err, new(table.AdviceError)):
		return " (or --skip-bad to leave such rows out)"
	}
	return "; mend the row or pass --skip-bad"
}
