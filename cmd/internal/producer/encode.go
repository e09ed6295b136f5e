package producer

import (
	"encoding/json"
	"strconv"

	"stowage/cmd/internal/files"
	"stowage/internal/input/wire"
	"stowage/quantity"
	"stowage/stream"
)

// maxSizesBytes keeps a batch well within the 1 MiB that Kafka and the worker take by default.
const maxSizesBytes = 256 << 10

const resetValue = `{"op":"reset"}`

// A form is all that the items of one record must have in common.
type form struct {
	op    stream.Op
	count int64
	dims  int // 0 if the sizes name their own
}

func formOf(row *files.Row) form {
	if row.Names != nil {
		return form{row.Op, row.Count, 0}
	}
	return form{row.Op, row.Count, row.Dims}
}

// A batch is the items of the next record.
type batch struct {
	form
	items int
	sizes []byte // JSON values, with commas between them
}

func (b *batch) add(row *files.Row, item []quantity.Quantity) {
	if b.items++; b.items > 1 {
		b.sizes = append(b.sizes, ',')
	}
	b.form, b.sizes = formOf(row), appendSize(b.sizes, row.Names, item)
}

// appendSize writes an item as JSON. With names it is an object, which a worker never takes by
// position: a rule that lacks one of the names rejects it.
func appendSize(b []byte, names []string, item []quantity.Quantity) []byte {
	switch {
	case names != nil:
		b = append(b, '{')
		for d, size := range item {
			b = append(append(wire.AppendText(wire.AppendComma(b), names[d]), ':'), size.String()...)
		}
		return append(b, '}')
	case len(item) == 1:
		return append(b, item[0].String()...)
	}
	b = append(b, '[')
	for _, size := range item {
		b = append(wire.AppendComma(b), size.String()...)
	}
	return append(b, ']')
}

// take returns the record's value, and empties the batch.
func (b *batch) take(names sizeNames) []byte {
	const envelope = 16
	value := make([]byte, 0, len(b.sizes)+len(names.member)+envelope)
	if b.items == 1 {
		value = append(append(value, `{"size":`...), b.sizes...)
	} else {
		value = append(append(append(value, `{"sizes":[`...), b.sizes...), ']')
	}
	if b.count > 1 {
		value = strconv.AppendInt(append(value, `,"count":`...), b.count, 10)
	}
	if b.op == stream.OpRemove {
		value = append(value, `,"op":"remove"`...)
	}
	if b.dims == names.dims {
		value = append(value, names.member...)
	}
	b.items, b.sizes = 0, b.sizes[:0]
	return append(value, '}')
}

// sizeNames names the positions of vectors. The producer does not know the stream's rule,
// and unlike sizes written as objects, this suits a rule with names and one without.
type sizeNames struct {
	member []byte
	dims   int
}

func newSizeNames(names []string) sizeNames {
	if len(names) == 0 {
		return sizeNames{}
	}
	list, _ := json.Marshal(names) // strings cannot fail
	return sizeNames{append([]byte(`,"size_names":`), list...), len(names)}
}
