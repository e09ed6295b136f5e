package source

import (
	"encoding/json"
	"slices"
	"unicode/utf8"

	"stowage/internal/input/wire"
	"stowage/stream"
)

// maxIDBytes is far above any id in use, and keeps a path to the wrong field from filling
// the table of ids with whole documents.
const maxIDBytes = 1024

// streamName returns the stream of the record in hand, as the source's settings name it.
func (r *Reader) streamName() (name []byte, err error) {
	switch by := &r.source.Stream; {
	case r.source.isDefault:
		if err := wire.CheckKey(r.record.Key); err != nil {
			return nil, err
		}
		return r.record.Key, nil
	case by.Field != "":
		if r.fields == nil {
			return nil, wire.Reject(stream.ReasonMalformed, "the value was not read")
		}
		if name, err = textOf(r.fields[streamField], "stream", r.source.streamPath); err != nil {
			return nil, err
		}
		return checkName(name)
	case by.Header != "":
		for _, h := range slices.Backward(r.record.Headers) { // the last counts, as in Kafka's own client
			if h.Key == by.Header {
				return checkName(h.Value)
			}
		}
		return nil, wire.Reject(stream.ReasonNoKey, "the record has no header %q, which names the stream", by.Header)
	case by.Name != "":
		return r.source.fixedName, nil
	case len(r.record.Key) == 0:
		return nil, wire.Reject(stream.ReasonNoKey, "the record has no key to name its stream; give the source a stream: a field, a header or a fixed name")
	}
	if !r.source.framed(r.record.Key) {
		return checkName(r.record.Key)
	}
	key, err := r.decodeKey()
	if err != nil {
		return nil, err
	}
	// A key is often a record with the one column of a primary key.
	if record, _ := key.(map[string]any); len(record) == 1 {
		for _, column := range record {
			key = column
		}
	}
	switch key := key.(type) {
	case string:
		return checkName([]byte(key))
	case json.Number:
		return checkName([]byte(key))
	}
	return nil, wire.Reject(stream.ReasonNoKey, "the key is not text or one column, so it names no stream; give the source a stream")
}

func checkName(name []byte) ([]byte, error) {
	switch {
	case len(name) == 0:
		return nil, wire.Reject(stream.ReasonNoKey, "the stream's name is empty")
	case len(name) > wire.MaxKeyBytes:
		return nil, wire.Reject(stream.ReasonLimit, "the stream's name has %d bytes, over the limit of %d", len(name), wire.MaxKeyBytes)
	case !utf8.Valid(name):
		return nil, wire.Reject(stream.ReasonMalformed, "the stream's name is not UTF-8: %.32q", name)
	}
	return name, nil
}

// textOf returns the text of the field that gives the stream or the id.
func textOf(field wire.Field, what, path string) ([]byte, error) {
	switch {
	case field.Kind == wire.Composite:
		return nil, wire.Reject(stream.ReasonMalformed, "%s, which gives the %s, is an object or an array; it must be text or a number", path, what)
	case field.Kind != wire.Scalar || len(field.Text) == 0:
		return nil, wire.Reject(stream.ReasonNoKey, "the value has no %s, which gives the %s", path, what)
	}
	return field.Text, nil
}
