package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
)

// An Account says what was read of an input, what was left out, and what is in doubt.
type Account struct {
	caveat.Findings
	// Read names the columns of sizes with their units, once for each different reading.
	Read      []string
	columns   string // as the first file was read
	omissions []omission
}

type omission struct {
	what  string
	count int64
	lines []string // the first few
}

// AddRead enters the columns of sizes in one file, and where in the file they are.
func (a *Account) AddRead(columns, origin string) {
	if a.columns = cmp.Or(a.columns, columns); Fold(columns) != Fold(a.columns) {
		a.Report(caveat.MixedColumns.At("", 0, a.columns, columns))
	}
	if !slices.Contains(a.Read, columns+origin) {
		a.Read = append(a.Read, columns+origin)
	}
}

// LeaveOut enters so many rows of a kind. The line is 0 if they have no one line. If they might
// have been items, report a finding too.
func (a *Account) LeaveOut(what string, count, line int64) {
	const mostLines = 5
	if count == 0 {
		return
	}
	i := slices.IndexFunc(a.omissions, func(known omission) bool { return known.what == what })
	if i < 0 {
		i, a.omissions = len(a.omissions), append(a.omissions, omission{what: what})
	}
	entry := &a.omissions[i]
	entry.count += count
	if line > 0 && len(entry.lines) < mostLines {
		entry.lines = append(entry.lines, strconv.FormatInt(line, 10))
	}
}

// LeftOut returns each kind of row that is in no item, with its count and its first lines.
func (a *Account) LeftOut() (all []string) {
	for _, o := range a.omissions {
		text := fmt.Sprintf("%s: %d", o.what, o.count)
		switch lines := strings.Join(o.lines, ", "); {
		case lines == "":
		case o.count == 1:
			text += " (line " + lines + ")"
		case o.count > int64(len(o.lines)):
			text += " (lines " + lines + ", ...)"
		default:
			text += " (lines " + lines + ")"
		}
		all = append(all, text)
	}
	return all
}
