package files

import (
	"bytes"
	"regexp"
	"slices"

	"stowage/internal/table"
)

var (
	idName       = regexp.MustCompile(`^(?i:(.*[ _.-])?(id|uid|pid|index|idx|no|nr|row|line|#)|jobid(raw)?|taskid|vmid)\.?$|[a-z](Id|ID)$`)
	countName    = regexp.MustCompile(`(?i)^(counts?|n|num|number|qty|quantity|copies|replicas|instances|amount|pcs|pieces|demand|freq|frequency|anzahl|menge)\.?$`)
	durationName = regexp.MustCompile(`(?i)duration|elapsed|run.?time|wall|cpu.?time|took|length`)
)

// tellDoubts notes each guess about the columns that could be otherwise, with the flag that settles it.
func tellDoubts(file string, c table.Columns, chosen choice, o *Options) {
	guessed := len(o.Columns) == 0 && (len(o.Dimensions) == 0 || !c.HasNames())
	for i, column := range c {
		taken := slices.Contains(chosen.sizes, i)
		switch label := c.Label(i); {
		case i == chosen.key || i == chosen.count || !column.Numeric:
		case countName.MatchString(column.Name) && o.CountColumn == "" && (!taken || guessed && len(chosen.sizes) > 1):
			o.Notef("%s: each row is one item, though the column %s looks like a count; if it is one, pass --count-column %s", file, label, label)
		case !guessed:
		case taken && (idName.MatchString(column.Name) || column.Serial && len(c) > 1):
			o.Notef("%s: read %s as sizes, though it looks like an id; choose with --columns", file, label)
		case !taken && idName.MatchString(column.Name):
			o.Notef("%s: took %s for an id, and read %s; --columns settles it", file, label, c.List(chosen.sizes))
		case !taken && column.Clock && o.Jobs:
			o.Notef("%s: took %s for times of day, and read %s; if they are durations, pass --columns %s", file, label, c.List(chosen.sizes), label)
		}
	}
}

// tellSteps notes a row whose id goes on from the one above, as 7.batch does from 7. Such a row is
// likely to be a part of that one, and so to count its size again.
func tellSteps(t *table.Table, o *Options) {
	for c, column := range t.Columns {
		if !idName.MatchString(column.Name) {
			continue
		}
		ids := t.Sampled(c)
		for i := 1; i < len(ids); i++ {
			if whole, _, isPart := bytes.Cut(ids[i], []byte(".")); isPart && bytes.Equal(whole, ids[i-1]) {
				o.Notef(`%s: %s is an item beside %s; if it is a step of that, as in sacct without -X, pass --jq 'select(%s | tostring | contains(".") | not)'`,
					t.Name, table.Show(ids[i]), table.Show(whole), jqPath(column.Name))
				return
			}
		}
	}
}
