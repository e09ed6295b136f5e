package source

import (
	"slices"
	"strings"

	"stowage/internal/input/wire"
)

// deletes knows the values that take an id away and give no size: Stowage's "op": "remove",
// and Debezium's delete, which has "op": "d" and "after": null, or only "before" if nulls are left
// out. Kafka Connect's JSON converter may put the latter under "payload".
type deletes struct{ finder *wire.Finder }

// deleteMarks are the paths that tell a delete. The id's path in the row as it was follows them.
var deleteMarks = []string{"op", "after", "before", "payload.op", "payload.after", "payload.before"}

func newDeletes(nesting int, idPath string) *deletes {
	return &deletes{wire.NewFinder(nesting, append(slices.Clip(deleteMarks), formerPath(idPath))...)}
}

// formerPath turns after.id into before.id. For a path outside `after` it returns "".
func formerPath(path string) string {
	for _, wrapper := range []string{"", "payload."} {
		if column, ok := strings.CutPrefix(path, wrapper+"after."); ok {
			return wrapper + "before." + column
		}
	}
	return ""
}

func (d *deletes) is(value []byte) bool {
	_, deleted := d.formerID(value)
	return deleted
}

// formerID reports whether the value is a delete, and returns the id that a change event's
// row had.
func (d *deletes) formerID(value []byte) (id wire.Field, deleted bool) {
	f, err := d.finder.FindChecked(value)
	says := func(op wire.Field, word string) bool { return op.Kind == wire.Scalar && string(op.Text) == word }
	debezium := func(op, after, before wire.Field) bool {
		return says(op, "d") && (after.Kind == wire.Null || after.Kind == wire.Absent && before.Kind == wire.Composite)
	}
	if err != nil {
		return wire.Field{}, false
	}
	return f[len(deleteMarks)], says(f[0], "remove") || debezium(f[0], f[1], f[2]) || debezium(f[3], f[4], f[5])
}
