package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"stowage/internal/cluster"
	"stowage/internal/input/table"
	"stowage/stream"
)

// WriteJSON writes an estimate record on one line.
func WriteJSON(w io.Writer, e *stream.Estimate) error { return json.NewEncoder(w).Encode(e) }

// WriteReport writes an estimate for people.
func WriteReport(w io.Writer, e *stream.Estimate) error { return (&report{e: e}).write(w) }

func (r *report) write(w io.Writer) error {
	var text bytes.Buffer
	e := r.e
	r.table = tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	for _, capacity := range e.Capacity {
		r.scales = append(r.scales, scaleOf(capacity))
	}
	for _, t := range e.Fleet {
		for d, capacity := range t.Capacity[:min(len(t.Capacity), len(r.scales))] {
			r.scales[d].binary = r.scales[d].binary || scaleOf(capacity).binary
		}
	}
	r.headline()
	r.dimensions()
	r.fleet()
	r.candidates()
	r.changes()
	r.rules()
	r.plan()
	if err := r.table.Flush(); err != nil {
		return err
	}
	_, err := text.WriteTo(w)
	return err
}

type report struct {
	e       *stream.Estimate
	cluster *cluster.Answer // or nil
	account *table.Account  // or nil

	table  *tabwriter.Writer
	scales []scale
}

func (r *report) row(cells ...string) { fmt.Fprintln(r.table, strings.Join(cells, "\t")) }

// rows writes a label once, beside the first of some texts.
func (r *report) rows(label string, texts []string) {
	for _, text := range texts {
		r.row(label, text)
		label = ""
	}
}

func (r *report) isPacking() bool {
	return r.e.Problem == stream.BinPacking || r.e.Problem == stream.VectorBinPacking || r.isFleet()
}

func (r *report) headline() {
	e := r.e
	r.row("stream", printable(e.Stream))
	if r.account != nil {
		r.rows("read", r.account.Read)
		r.rows("left out", r.account.LeftOut())
	}
	r.row("problem", strings.ReplaceAll(string(e.Problem), "_", " ")+", method "+e.Method)
	items := grouped(strconv.FormatInt(e.Items, 10))
	if e.Rejected > 0 {
		items += ", and " + grouped(strconv.FormatInt(e.Rejected, 10)) + " rejected"
	}
	if e.UnmatchedRemovals > 0 {
		items += "; " + Count(e.UnmatchedRemovals, "removal") + " matched nothing"
	}
	if !e.Complete && len(e.Caveats) == 0 { // as an older worker says it
		items += "; some records were lost before they could be read"
	}
	r.row("items", items)
	if e.Window != nil {
		r.row("window", e.Window.Start.Format(time.RFC3339)+" to "+e.Window.End.Format(time.RFC3339))
	}
	answer := "bins"
	switch {
	case r.countsNodes():
		answer = "nodes"
	case r.isFleet():
		answer = "cost"
	case r.isPacking():
	case e.Deadline.IsZero():
		answer = "makespan"
		r.row("machines", number(float64(e.Machines)))
	default:
		answer = "machines"
		r.row("deadline", grouped(e.Deadline.String()))
	}
	upper, lower := bound(e.Estimate, true), bound(e.LowerBound, false)
	proof := "gap " + number(significant(100*e.Gap, 2)) + "%"
	if e.Gap == 0 {
		// Rounding outward would part equal bounds, so they keep all their digits.
		proof, upper = "the estimate is optimal", grouped(strconv.FormatFloat(e.Estimate, 'f', -1, 64))
		if lower = upper; isQualified(e) {
			proof = "gap 0% for what was counted"
		}
	}
	r.row(answer, upper)
	if e.Confidence > 0 {
		proof += ", with confidence " + bound(e.Confidence, false)
	}
	r.row("lower bound", lower+" ("+proof+")")
	for _, c := range e.Caveats {
		r.row("caveat", printable(c.Detail))
	}
	r.takenOff()
	if e.CutShort {
		r.row("note", "the clock cut the solve short, so another run may differ; raise the time limit")
	}
	if e.Exhausted {
		r.row("note", "the search had nothing left to try, so more time would not narrow the gap; a larger budget may")
	}
}

func isQualified(e *stream.Estimate) bool { return len(e.Caveats) > 0 || !e.Complete }

// claim ends a sentence that says what is best or what is saved.
func claim(e *stream.Estimate, sentence string) string {
	if isQualified(e) {
		return sentence + ", subject to the caveats."
	}
	return sentence + "."
}

// significant rounds x to so many digits.
func significant(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // it was just written
	return rounded
}

func (r *report) dimension(d int) string {
	switch {
	case d < len(r.e.Dimensions):
		return printable(r.e.Dimensions[d])
	case len(r.e.Capacity) == 1:
		return "size"
	}
	return strconv.Itoa(d + 1)
}

func (r *report) dimensions() {
	e := r.e
	dims := min(len(e.Capacity), len(e.Total), len(e.Utilization))
	if dims == 0 {
		return
	}
	tightest := 0
	for d := range dims {
		if e.Utilization[d] > e.Utilization[tightest] {
			tightest = d
		}
	}
	capacity := "capacity"
	if !r.isPacking() {
		capacity = "unit"
	}
	r.row()
	// The types of a fleet each have their own capacity.
	row := func(name, capacity, total, used string) {
		if r.isFleet() {
			r.row(name, total, used)
		} else {
			r.row(name, capacity, total, used)
		}
	}
	row("dimension", capacity, "total", "utilization")
	for d := range dims {
		used := percent(e.Utilization[d])
		if d == tightest && dims > 1 && e.Items > 0 {
			used += " (bottleneck)"
		}
		row(r.dimension(d), r.scales[d].format(e.Capacity[d].Float64()), r.scales[d].format(e.Total[d].Float64()), used)
	}
}

func (r *report) candidates() {
	if len(r.e.Candidates) == 0 {
		return
	}
	r.row()
	r.row("candidate", "price", "bins", "lower bound", "cost")
	for _, c := range r.e.Candidates {
		switch {
		case c.Error == "":
			r.row(printable(c.Name), number(c.Price), bound(c.Estimate, true), bound(c.LowerBound, false), number(c.Cost))
		case c.LowerBound > 0:
			r.row(printable(c.Name), number(c.Price), "-", bound(c.LowerBound, false), "at least "+bound(c.LowerCost, false)+", but "+printable(c.Error))
		default:
			r.row(printable(c.Name), number(c.Price), "-", "-", "none: "+printable(c.Error))
		}
	}
	r.row()
	switch {
	case r.e.Cheapest == "" && len(r.e.TooCloseToTell) > 0:
		r.row("No candidate is known to hold every item; a larger budget may settle it.")
	case r.e.Cheapest == "":
		r.row("No candidate can hold every item.")
	case len(r.e.TooCloseToTell) > 0:
		r.row(claim(r.e, "The cheapest found is "+printable(r.e.Cheapest)+", but too close to tell from "+printable(strings.Join(r.e.TooCloseToTell, ", "))))
	default:
		r.row(claim(r.e, "The cheapest is "+printable(r.e.Cheapest)))
	}
}

func (r *report) plan() {
	const mostPatterns, mostSlots = 40, 8
	plan := r.e.Plan
	if plan == nil {
		return
	}
	noun := "bin"
	if !r.isPacking() {
		noun = "machine"
	}
	r.row()
	r.row(noun+"s", "load", "each holds")
	omitted := plan.Omitted
	for i, pattern := range plan.Patterns {
		if i >= mostPatterns {
			omitted += pattern.Count
			continue
		}
		var contents []string
		for _, slot := range pattern.Slots[:min(len(pattern.Slots), mostSlots)] {
			contents = append(contents, number(float64(slot.Count))+" x "+r.vector(slot.Size))
		}
		if more := len(pattern.Slots) - mostSlots; more > 0 {
			contents = append(contents, Count(int64(more), "other size"))
		}
		if pattern.Small != nil {
			contents = append(contents, r.vector(pattern.Small)+" of small items")
		}
		bins := number(float64(pattern.Count))
		if pattern.Type != "" {
			bins += " x " + printable(pattern.Type)
		}
		r.row(bins, r.vector(pattern.Load), strings.Join(contents, " + "))
	}
	if omitted > 0 {
		r.row("and " + Count(omitted, noun) + " more")
	}
}

func (r *report) vector(size []float64) string {
	values := make([]string, min(len(size), len(r.scales)))
	for d := range values {
		values[d] = r.scales[d].format(size[d])
	}
	if len(values) == 1 {
		return values[0]
	}
	return "(" + strings.Join(values, " ") + ")"
}
