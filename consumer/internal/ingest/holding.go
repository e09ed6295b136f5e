package ingest

import (
	"cmp"
	"slices"
	"time"

	"stowage/internal/codec"
	"stowage/internal/placement/itemrules"
	"stowage/quantity"
	"stowage/stream"
)

// A holding is what an id holds: one or more input records, each as the name of its stream
// and its body. docs/internals/storage.md draws it.

// A form says how a stream's records lie in a holding, which outlasts a change of its rule.
type form struct {
	// sorted gives the places of the dimensions in the order of their names, which is how
	// sizes are held. It is nil if the order cannot matter.
	sorted []int
	names  uint32 // a checksum of the sorted names; 0 if there are none
	dated  bool   // the stream has a window
}

func formOf(dimensions []string, dated bool) form {
	f := form{dated: dated}
	names := slices.Sorted(slices.Values(dimensions))
	if len(names) > 0 {
		f.names = checksum(names)
	}
	if len(names) > 1 {
		for _, name := range names {
			f.sorted = append(f.sorted, slices.Index(dimensions, name))
		}
	}
	return f
}

// reads reports whether sizes that were held under some names are of the form's dimensions.
// A single dimension may gain or lose its name, as that of a stored summary may.
func (f *form) reads(names uint64, dims int) bool {
	return names == uint64(f.names) || dims == 1 && (names == 0 || f.names == 0)
}

// place returns where the ith size of a holding lies in a record of whole items.
func (f *form) place(i int) int {
	if f.sorted == nil {
		return i
	}
	d := i % len(f.sorted)
	return i - d + f.sorted[d]
}

// rulesFollow stands in a body where its count would, which is never 0.
const rulesFollow = 0

// appendBody appends a record that its stream has accepted. The signature is scratch.
func (f *form) appendBody(b []byte, r *stream.Record, signature *itemrules.Signature) []byte {
	var milliseconds int64
	if f.dated {
		milliseconds = r.Time.UnixMilli()
	}
	b = codec.AppendCount(codec.AppendUvarint(b, uint64(f.names)), milliseconds)
	b = codec.AppendCount(b, int64(r.Dims))
	if r.Placement != nil {
		if signature.Set((*itemrules.Rules)(r.Placement)); !signature.IsZero() {
			b = signature.Append(codec.AppendCount(b, rulesFollow))
		}
	}
	b = codec.AppendCount(b, max(r.Count, 1))
	for i := range r.Sizes {
		b = codec.AppendQuantity(b, r.Sizes[f.place(i)])
	}
	return b
}

// decodeBody fills record, and reports false if the body is of other dimensions or is damaged.
func (f *form) decodeBody(body []byte, record *stream.Record, scratch *[]quantity.Quantity) bool {
	r := codec.NewReader(body)
	names, milliseconds := r.Uvarint(), r.Count()
	*record = stream.Record{Dims: int(r.Count()), Count: r.Count(), Sizes: record.Sizes[:0]}
	if record.Count == rulesFollow {
		record.Placement, record.Count = (*stream.ItemRules)(itemrules.Read(r)), r.Count()
	}
	if milliseconds > 0 {
		record.Time = time.UnixMilli(milliseconds)
	}
	held := (*scratch)[:0]
	for r.Remaining() > 0 && r.Err() == nil {
		held = append(held, r.Quantity())
	}
	*scratch = held
	if r.Err() != nil || !f.reads(names, cmp.Or(record.Dims, len(held))) || len(held)%max(1, len(f.sorted)) != 0 {
		return false
	}
	record.Sizes = append(record.Sizes, held...)
	for i, size := range held {
		record.Sizes[f.place(i)] = size
	}
	return true
}

// dateOf returns the time of a body, or 0 if it has none.
func dateOf(body []byte) int64 {
	r := codec.NewReader(body)
	r.Uvarint()
	return r.Count()
}

func appendInput(holding, name, body []byte) []byte {
	return codec.AppendBytes(codec.AppendBytes(holding, name), body)
}

// filterInputs appends to b the input records of a holding that keep accepts.
func filterInputs(b, holding []byte, keep func(name, body []byte) bool) []byte {
	_ = eachInput(holding, func(name, body []byte) { // it was checked as it was loaded
		if keep(name, body) {
			b = appendInput(b, name, body)
		}
	})
	return b
}

// eachInput visits the input records of a holding. The error wraps codec.ErrCorrupt.
func eachInput(holding []byte, visit func(name, body []byte)) error {
	r := codec.NewReader(holding)
	for r.Remaining() > 0 && r.Err() == nil {
		name, body := r.Bytes(), r.Bytes()
		visit(name, body)
	}
	return r.Err()
}
