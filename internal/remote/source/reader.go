package source

import (
	"bytes"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/input/jq"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// A Reader maps the records of one partition. It is not safe for concurrent use. Without jq
// it allocates nothing for a record that it accepts.
type Reader struct {
	source   *Source
	parserOf ParserOf
	program  *jq.Program  // nil without jq
	names    *wire.Finder // of the stream and the id
	deletes  *deletes

	event               Event
	record              *kgo.Record
	value               []byte // as JSON
	fields              []wire.Field
	last                lastSchema
	decoded, decodedKey []byte // room for a value and a key in Avro or Protobuf, as JSON
	outputs             []byte // of jq, as JSON, with the names of their streams
}

// The places of the fields that Reader.names finds.
const (
	streamField = iota
	idField
)

// NewReader returns a reader that parses each input record under the rule of its stream.
func (s *Source) NewReader(parserOf ParserOf) *Reader {
	program, _ := s.compile() // Open has compiled the same text
	return &Reader{
		source: s, parserOf: parserOf, program: program,
		names:   wire.NewFinder(s.limits.Nesting, s.streamPath, s.idPath),
		deletes: newDeletes(s.limits.Nesting, s.idPath),
	}
}

// Read maps one record, all or nothing. The event is never nil, but with an error only its
// Blamed means anything. The error is a *stream.Rejection or a *Stall.
func (r *Reader) Read(record *kgo.Record) (*Event, error) {
	r.event = Event{Inputs: r.event.Inputs[:0]}
	r.record, r.fields = record, nil
	err := r.read()
	if err == nil {
		return &r.event, nil
	}
	r.event.Inputs = r.event.Inputs[:0]
	if r.event.Blamed == nil && !stalls(err) {
		var nameErr error
		if r.event.Blamed, nameErr = r.streamName(); stalls(nameErr) {
			return &r.event, nameErr // or a replay could blame another stream
		}
	}
	return &r.event, err
}

func (r *Reader) read() (err error) {
	hasID := r.source.ID.IsSet()
	if len(r.record.Value) > r.source.limits.ValueBytes {
		return wire.TooLong(r.record.Value, r.source.limits.ValueBytes)
	}
	if r.value, err = r.decodeValue(); err != nil {
		return err
	}
	if r.fields, err = r.names.Find(r.value); err != nil {
		return err
	}
	if hasID && len(r.record.Key) == 0 {
		return wire.Reject(stream.ReasonNoKey, "the record has no key; with an id every record needs one, or the id could lie on two partitions")
	}
	switch null := wire.IsNull(r.value); {
	case null && hasID:
		r.event.Tombstone = true
		return nil
	case r.program != nil && hasID && r.deletes.is(r.value):
		// A program that was written for rows might make a size of a delete, so it sees none.
	case r.program != nil:
		err = r.runProgram()
	case null:
		return wire.Reject(stream.ReasonMalformed, "the value is null; for tombstones to remove items, give the source an id")
	default:
		err = r.take(nil, r.value)
	}
	if err != nil || r.source.idPath == "" {
		r.event.Ignored = !hasID && len(r.event.Inputs) == 0
		return err
	}
	return r.identify()
}

// take adds one input record to the event. Without a name, the stream is the record's.
func (r *Reader) take(name, value []byte) (err error) {
	hasID := r.source.ID.IsSet()
	if name == nil {
		name, err = r.streamName()
	}
	inputs := slices.Grow(r.event.Inputs, 1)
	input := &inputs[:len(inputs)+1][len(inputs)] // with the Sizes of an earlier event, to fill again
	r.event.Inputs = inputs
	if err == nil {
		err = r.parse(name, value, &input.Record)
	}
	switch {
	case err != nil && hasID && !stalls(err) && r.deletes.is(value): // which needs neither a stream nor a size
	case err != nil:
		r.event.Blamed = name
		return err
	case hasID && input.Record.Op == stream.OpRemove:
	default:
		input.Stream = name
		r.event.Inputs = inputs[:len(inputs)+1]
	}
	return nil
}

func (r *Reader) parse(name, value []byte, record *stream.Record) error {
	parser, err := r.parserOf(name)
	if err != nil {
		return err
	}
	if err := parser.ParseAnyLength(value, record); err != nil || record.Op != stream.OpReset {
		return err
	}
	// An event about a password reset must not empty a stream.
	if bare := bytes.Join(bytes.Fields(value), nil); r.source.ID.IsSet() || string(bare) != `{"op":"reset"}` {
		return wire.Reject(stream.ReasonMalformed, `in a source, "op": "reset" counts only with no other member and no id; use worker --reset`)
	}
	return nil
}

// identify sets the id from its field.
func (r *Reader) identify() (err error) {
	field := r.fields[idField]
	if field.Kind != wire.Scalar && len(r.event.Inputs) == 0 {
		var deleted bool
		if field, deleted = r.deletes.formerID(r.value); field.Kind != wire.Scalar && !deleted {
			r.event.Ignored = true // such as a heartbeat, which the program has left out
			return nil
		}
	}
	r.event.ID, err = textOf(field, "id", r.source.idPath)
	if len(r.event.ID) > maxIDBytes {
		return wire.Reject(stream.ReasonLimit, "the id has %d bytes, over the limit of %d", len(r.event.ID), maxIDBytes)
	}
	return err
}
