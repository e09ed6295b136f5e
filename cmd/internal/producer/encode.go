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
	dims  int
	extra string // the members size_extra and placement, if there are any
}

func formOf(row *files.Row) form {
	f := form{op: row.Op, count: row.Count, dims: row.Dims - len(row.Extra)}
	if len(row.Extra) > 0 {
		b := []byte(`,"size_extra":{`)
		for i, name := range row.Extra {
			b = append(append(wire.AppendText(wire.AppendComma(b), name), ':'), row.Sizes[f.dims+i].String()...)
		}
		f.extra = string(b) + "}"
	}
	if row.Rules != nil {
		f.extra += `,"placement":` + string(row.Rules)
	}
	return f
}

// A batch is the items of the next record.
type batch struct {
	form
	items int
	sizes []byte // JSON values, with commas between them
}

func (b *batch) add(f form, row *files.Row, item []quantity.Quantity) {
	if b.items++; b.items > 1 {
		b.sizes = append(b.sizes, ',')
	}
	b.form, b.sizes = f, appendSize(b.sizes, row, item)
}

// appendSize writes an item of a row as JSON, without its extra values.
func appendSize(b []byte, row *files.Row, item []quantity.Quantity) []byte {
	if item = item[:len(item)-len(row.Extra)]; len(item) == 1 {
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
	return append(append(value, b.extra...), '}')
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
