package files

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
)

var (
	idName    = regexp.MustCompile(`^(?i:(.*[ _.-])?(id|uid|pid|index|idx|no|nr|row|line|#)|jobid(raw)?|taskid|vmid)\.?$|[a-z](Id|ID)$`)
	countName = regexp.MustCompile(`(?i)^(counts?|n|num|number|instances|amount|units|demand|freq|frequency|(item|part|job)s?[ _]?count|(n|num|number|no\.|#)[ _](of[ _])?(items|parts|jobs))\.?$|` +
		`(^|[ _(])(qty|quantity|copies|replicas|pcs|pieces|anzahl|menge|stück(zahl)?|stk|quantit[éà]|qté|cantidad|quantidade|aantal|antal)($|[ _.)])`)
	// labelName finds what names or dates a row, and so is likely to be no size if it has other columns.
	labelName    = regexp.MustCompile(`(?i)^((job|task|order|build|run|part|item|doc)[ _]?(no|nr|num|number|#)?|id[ _].*|sku|pk|key|year|timestamp)$`)
	slurmStep    = regexp.MustCompile(`^[\d_+]+\.(batch|extern)$`)
	listCell     = regexp.MustCompile(`^\[\s*\d+\s*[, ][\d\s,]*\]$`)
	durationName = regexp.MustCompile(`(?i)duration|elapsed|run.?time|wall|cpu.?time|took|length`)
)

// looksLikeID reports whether a column is named like an id.
func looksLikeID(c table.Columns, i int) bool {
	return idName.MatchString(c[i].Name) || len(c) > 1 && labelName.MatchString(c[i].Name)
}

// tellDoubts reports each guess about the columns that could be otherwise, with the flag that settles it.
func tellDoubts(file string, c table.Columns, chosen choice, o *Options) {
	guessed := len(o.Columns) == 0 && (len(o.Dimensions) == 0 || !c.HasNames())
	for i, column := range c {
		taken := slices.Contains(chosen.sizes, i)
		switch label := c.Label(i); {
		case i == chosen.key || i == chosen.count || !column.Numeric:
		case countName.MatchString(column.Name) && o.CountColumn == "" && (!taken || guessed && len(chosen.sizes) > 1):
			o.Report(caveat.UnusedCount.At(file, 0).About(label))
		case !guessed:
		case taken && (looksLikeID(c, i) || column.Serial && len(c) > 1):
			o.Report(caveat.IDAsSizes.At(file, 0).About(label))
		case !taken && looksLikeID(c, i):
			o.Notef("%s: took %s for an id, and read %s", file, label, c.List(chosen.sizes))
		case !taken && column.Clock && o.Jobs:
			o.Report(caveat.UnusedClock.At(file, 0, c.List(chosen.sizes), strings.TrimPrefix(label, "column ")).About(label))
		}
	}
}

// tellSteps reports a row whose id goes on from the one above, as 7.batch does from 7. Such a row is
// likely to be a part of that one, and so to count its size again.
func tellSteps(t *table.Table, o *Options) {
	for c, column := range t.Columns {
		ids := t.Sampled(c)
		if !idName.MatchString(column.Name) {
			if step := slices.IndexFunc(ids, slurmStep.Match); step >= 0 {
				o.Report(caveat.SlurmStep.At(t.Name, 0, table.Show(ids[step])))
			}
			continue
		}
		for i := 1; i < len(ids); i++ {
			if whole, _, isPart := bytes.Cut(ids[i], []byte(".")); isPart && bytes.Equal(whole, ids[i-1]) {
				o.Report(caveat.Step.At(t.Name, 0, table.Show(ids[i]), table.Show(whole), jqPath(column.Name)))
				return
			}
		}
	}
}

// tellLists reports a column of lists, such as token ids, where another was taken unasked.
func tellLists(t *table.Table, chosen choice, o *Options) {
	for c, column := range t.Columns {
		if cells := t.Sampled(c); len(o.Wanted()) == 0 && column.Name != "" && len(cells) > 0 && listCell.Match(cells[0]) {
			o.Report(caveat.UnusedLists.At(t.Name, 0, t.Columns.List(chosen.sizes), t.Columns.Label(c), jqPath(column.Name)))
			return
		}
	}
}
