package cli

import (
	"cmp"
	"errors"
	"fmt"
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
	f.BoolVar(&r.Placement, "placement", false, `read the rules in the member "placement" of JSON records, or of what --jq gives`)
	f.BoolVar(&r.SkipBad, "skip-bad", false, "count bad rows and go on, instead of stopping at the first")
	f.BoolVar(&r.EmptyAsZero, "empty-as-zero", false, "read an empty size as 0")
	f.Func("decimal", "the decimal `MARK`, . or , (the other one then groups thousands)", r.setDecimal)
	f.Func("delimiter", "the `CHAR` between cells, or tab or space (default: found from the file)",
		character(&r.Delimiter, map[string]byte{"tab": '\t', `\t`: '\t', "space": ' '}, `"`, "; or |, or tab or space"))
	f.Func("header", "the `LINE` on which the header stands, or none (default: found from the file)", r.setHeader)
	f.Func("comment", "the `CHAR` that starts a line of comment, or none (default: # and a blank)",
		character(&r.Comment, map[string]byte{"none": table.NoComments}, " \t", "; or %, or none"))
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

// character sets a field to a character that has a name, or else to one that is no part of a number or of others.
func character(field *byte, names map[string]byte, others, examples string) func(string) error {
	return func(text string) error {
		if *field = names[text]; *field == 0 && len(text) == 1 && text[0] < 0x80 && !strings.ContainsAny(text, others+"\r\n.0123456789") {
			*field = text[0]
		} else if *field == 0 {
			return errors.New("give one character such as " + examples)
		}
		return nil
	}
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

// ReportPods reports all that sizes of some resources leave out of a cluster's pods.
func (r *Reading) ReportPods(name string, c *kube.Cluster, resources []string) {
	r.Report(c.Findings(name, resources)...)
	r.Report(c.IgnoredRules(name)...)
}

// LeaveDaemons reports that the pods of DaemonSets are neither items nor taken off the bins.
func (r *Reading) LeaveDaemons(name string, c *kube.Cluster) {
	if c != nil && c.Daemons > 0 {
		r.Report(caveat.Daemons.At(name, 0, printable(c.Reserve.String())+" of every node").Times(int64(c.Daemons)))
	}
}

// Each is [files.Reader.Each]. It stops at a bad row or, with --skip-bad, counts it and tells skip, which may be nil.
func (r *Reading) Each(name string, reader *files.Reader, take func(*files.Row) error, skip func(error)) (skipped int64, err error) {
	taken, err := reader.Each(take, func(bad *table.RowError) error {
		err := r.skip(bad, &skipped)
		if err == nil && skip != nil {
			skip(bad)
		}
		return err
	})
	if err == nil && skipped > 0 && taken == 0 {
		err = fmt.Errorf("%s has no good row, and %s", name, Count(skipped, "bad one"))
	} else if skipped > taken {
		r.Report(caveat.MostlyBad.At(name, 0))
	}
	return skipped, err
}

// skip returns the error for a bad row or, with --skip-bad, counts it.
func (r *Reading) skip(bad *table.RowError, skipped *int64) error {
	const mostShown = 10
	if !r.SkipBad {
		return fmt.Errorf("%w%s", bad, r.advice(bad))
	}
	r.LeaveOut("bad rows", 1, bad.Line)
	r.Report(caveat.BadRows.At(bad.File, bad.Line, bad.Err.Error()))
	if *skipped++; *skipped <= mostShown {
		r.Notef("skipped %v", bad)
	}
	return nil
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
