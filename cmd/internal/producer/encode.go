package producer

import (
	"encoding/json"
	"strconv"

	"stowage/quantity"
	"stowage/stream"
)

// maxSizesBytes keeps a batch well within the 1 MiB that Kafka and the worker take by default.
const maxSizesBytes = 256 << 10

const resetValue = `{"op":"reset"}`

// A batch is the items of the next record. They are alike in all but their sizes.
type batch struct {
	op    stream.Op
	count int64
	dims  int
	items int
	sizes []byte // JSON values, with commas between them
}

// takes reports whether an item of r can join the batch.
func (b *batch) takes(r *stream.Record) bool {
	return b.op == r.Op && b.count == r.Count && b.dims == r.Dims
}

func (b *batch) add(r *stream.Record, item []quantity.Quantity) {
	if b.items > 0 {
		b.sizes = append(b.sizes, ',')
	}
	b.op, b.count, b.dims = r.Op, r.Count, r.Dims
	b.items++
	if len(item) == 1 {
		b.sizes = append(b.sizes, item[0].String()...)
		return
	}
	separator := byte('[')
	for _, size := range item {
		b.sizes, separator = append(append(b.sizes, separator), size.String()...), ','
	}
	b.sizes = append(b.sizes, ']')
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
