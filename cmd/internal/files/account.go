package files

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/input/table"
)

// An Account says what was read of an input, and what was left out.
type Account struct {
	// Read names the columns of sizes with their units, once for each different reading.
	Read      []string
	omissions []omission
	columns   string // as the first file was read
	toldMixed bool
}

type omission struct {
	what  string
	count int64
	lines []string // the first few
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

// Notef tells the user of a guess, or of something that is suspect.
func (o *Options) Notef(format string, args ...any) {
	if o.Note != nil {
		o.Note(fmt.Sprintf(format, args...))
	}
}

// LeaveOut enters so many rows of a kind in the account. The line is 0 if they have no one line.
func (o *Options) LeaveOut(what string, count, line int64) {
	const mostLines = 5
	a := o.Account
	if a == nil || count == 0 {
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

func (o *Options) tellRead(text string) {
	a := o.Account
	if a == nil {
		return
	}
	a.columns = cmp.Or(a.columns, text)
	if !a.toldMixed && table.Fold(text) != table.Fold(a.columns) {
		a.toldMixed = true
		o.Notef("warning: read %s in one file and %s in another, as if they were the same; if their units differ, give the capacity or the deadline a unit", a.columns, text)
	}
	if text += o.Origin; !slices.Contains(a.Read, text) {
		a.Read = append(a.Read, text)
	}
}
