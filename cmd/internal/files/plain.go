package files

import (
	"bytes"

	"stowage/internal/input/wire"
	"stowage/stream"
)

// runSizes is the most sizes in a run: as many as a stream takes by its short cut for scalars.
const runSizes = 256

// isPlain reports whether each row is just its sizes, in order.
func (t *sheet) isPlain() bool {
	for d, c := range t.chosen.sizes {
		if c != d || !t.converters[d].IsPlain() || t.IsAligned() {
			return false
		}
	}
	return len(t.chosen.sizes) == len(t.Columns) && t.chosen.key < 0 && t.chosen.count < 0
}

// plainRun reads rows for as long as they hold only digits, decimal points and delimiters,
// and reports whether there was one. It leaves every other row to next.
func (t *sheet) plainRun(row *Row) bool {
	const usualCellBytes = 8
	text, sizes, dims := t.Unread, row.Sizes[:0], len(t.Columns)
	if t.Decimal() != '.' { // what a point means is for the general path to say
		text, _, _ = bytes.Cut(text[:min(len(text), runSizes*usualCellBytes)], []byte("."))
	}
	rows, end := 0, 0 // of whole rows
	for i, cells := 0, 0; len(sizes) < runSizes || cells > 0; {
		size, next := wire.PlainNumber(text, i)
		if next == i || next+1 >= len(text) {
			break
		}
		sizes, i = append(sizes, size), next+1
		if cells++; cells < dims {
			if text[next] != t.Delimiter {
				break
			}
			continue
		}
		if text[next] == '\r' && text[i] == '\n' {
			i++
		} else if text[next] != '\n' {
			break
		}
		rows, end, cells = rows+1, i, 0
	}
	row.Record = stream.Record{Sizes: sizes[:rows*dims], Dims: dims, Count: 1}
	row.File, row.Line = t.Name, t.Line
	t.Unread, t.Line = t.Unread[end:], t.Line+int64(rows)
	return rows > 0
}
