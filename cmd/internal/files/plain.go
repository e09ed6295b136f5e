package files

import (
	"stowage/internal/wire"
	"stowage/stream"
)

// runSizes is the most sizes in a run: few enough to stay in the fastest cache.
const runSizes = 512

// isPlain reports whether each row is just its sizes, in order.
func (t *table) isPlain() bool {
	for d, c := range t.chosen.sizes {
		if c != d {
			return false
		}
	}
	return len(t.chosen.sizes) == len(t.columns) && t.chosen.key < 0 && t.chosen.count < 0
}

// plainRun reads rows for as long as they hold only digits, decimal points and delimiters,
// and reports whether there was one. It leaves every other row to next.
func (t *table) plainRun(row *Row) bool {
	if !t.plain {
		return false
	}
	text, sizes, dims := t.unread, row.Sizes[:0], len(t.columns)
	pointsAllowed := t.notation.decimal == '.'
	rows, end := 0, 0 // of whole rows
	for i, cells := 0, 0; len(sizes) < runSizes || cells > 0; {
		size, next := wire.PlainNumber(text, i)
		if next == i || next+1 >= len(text) || !pointsAllowed && !onlyDigits(text[i:next]) {
			break
		}
		sizes, i = append(sizes, size), next+1
		if cells++; cells < dims {
			if text[next] != t.delimiter {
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
	row.Line = t.line
	t.unread, t.line = text[end:], t.line+int64(rows)
	return rows > 0
}
