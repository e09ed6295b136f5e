package source

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/input/jq"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// A Reader maps the records of one partition. It is not safe for concurrent use. Without jq
// it allocates nothing for a record that it accepts.
type Reader struct {
	// Named and Unnamed say that an output of the program has named its stream, and that one has not.
	// Read sets them, and they decide which streams a record may have touched if the program fails.
	Named, Unnamed bool

	source   *Source
	parserOf ParserOf
	program  *jq.Program  // nil without jq
	names    *wire.Finder // of the stream and the id
	deletes  *deletes

	setsStream bool // the text of the program shows that it names streams

	event               Event
	record              *kgo.Record
	rejection           error  // of the record's first bad input
	allSeen             bool   // every input of the record has been looked at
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

// setsStream finds the usual ways in which a program gives an output the member `stream`.
var setsStream = regexp.MustCompile(`[{,]\s*["$]?stream"?\s*[:,}]|\.stream\s*\|?=[^=]`)

// HasProgram reports whether the source has `jq`.
func (r *Reader) HasProgram() bool { return r.program != nil }

// mayNameStreams reports whether outputs that were never seen may have named their streams. A
// program may pass on a member `stream` of the value, unless it ends by building an object.
func (r *Reader) mayNameStreams() bool {
	s := r.source
	unseen := !r.Unnamed && s.Stream == config.SourceStream{} && !strings.HasSuffix(strings.TrimSpace(s.JQ), "}")
	return r.program != nil && (r.Named || unseen || r.setsStream)
}

// NewReader returns a reader that parses each input record under the rule of its stream.
func (s *Source) NewReader(parserOf ParserOf) *Reader {
	program, _ := s.compile() // Open has compiled the same text
	return &Reader{
		source: s, parserOf: parserOf, program: program, setsStream: setsStream.MatchString(s.JQ),
		names:   wire.NewFinder(s.limits.Nesting, s.streamPath, s.idPath),
		deletes: newDeletes(s.limits.Nesting, s.idPath),
	}
}

// Read maps one record, all or nothing. The event is never nil, and with an error it has no
// inputs. The error is a *stream.Rejection or a *Stall.
func (r *Reader) Read(record *kgo.Record) (*Event, error) {
	e := &r.event
	*e = Event{Inputs: e.Inputs[:0], Touched: e.Touched[:0]}
	r.record, r.fields, r.rejection, r.allSeen = record, nil, nil, false
	err := r.read()
	if err == nil && r.rejection == nil {
		return e, nil
	}
	for _, input := range e.Inputs {
		e.Touched = append(e.Touched, input.Stream)
	}
	if e.Inputs = e.Inputs[:0]; stalls(err) {
		return e, err
	}
	name, nameErr := r.streamName()
	if stalls(nameErr) && (e.Blamed == nil || !r.allSeen) {
		return e, nameErr // or a replay could blame another stream
	}
	if !r.allSeen {
		e.Anywhere = e.Anywhere || r.mayNameStreams()
		r.touch(name, nameErr)
	}
	if e.Blamed == nil {
		e.Blamed = name
	}
	if r.fields != nil && e.ID == nil && r.source.idPath != "" {
		_ = r.identify() // an id that cannot be read stays empty
	}
	e.Ignored = false
	return e, cmp.Or(r.rejection, err)
}

// touch notes that a rejected record had an input for a stream, or for one whose name is bad. A
// name that is only too long is that of no stream.
func (r *Reader) touch(name []byte, nameErr error) {
	if nameErr == nil {
		r.event.Touched = append(r.event.Touched, name)
	} else if stream.ReasonOf(nameErr) != stream.ReasonLimit {
		r.event.Anywhere = true
	}
}

// reject notes a bad input. Reading goes on, to find the streams of the record's other inputs.
func (r *Reader) reject(name []byte, nameErr, err error) {
	if r.touch(name, nameErr); r.rejection == nil {
		r.rejection, r.event.Blamed = err, name
	}
}

func (r *Reader) read() (err error) {
	hasID := r.source.ID.IsSet()
	if len(r.record.Value) > r.source.limits.ValueBytes {
		return wire.TooLong(r.record.Value, r.source.limits.ValueBytes)
	}
	if r.source.isDefault {
		r.allSeen = true
		return r.take(nil, r.record.Value)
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
		r.event.Filtered = len(r.event.Inputs) == 0
	case null:
		return wire.Reject(stream.ReasonMalformed, "the value is null; for tombstones to remove items, give the source an id")
	default:
		err = r.take(nil, r.value)
	}
	if r.allSeen = err == nil; err != nil || r.rejection != nil || r.source.idPath == "" {
		r.event.Ignored = !hasID && len(r.event.Inputs) == 0
		return err
	}
	return r.identify()
}

// take adds one input record to the event, or rejects it. Without a name, the stream is the
// record's. It fails only with a stall.
func (r *Reader) take(name, value []byte) (err error) {
	hasID := r.source.ID.IsSet()
	if name == nil {
		name, err = r.streamName()
	}
	inputs := slices.Grow(r.event.Inputs, 1)
	input := &inputs[:len(inputs)+1][len(inputs)] // with the Sizes of an earlier event, to fill again
	r.event.Inputs = inputs
	nameErr := err
	if err == nil {
		err = r.parse(name, value, input)
	}
	switch {
	case err != nil && stalls(err):
		return err
	case err != nil && hasID && r.deletes.is(value): // which needs neither a stream nor a size
	case err != nil:
		r.reject(name, nameErr, err)
	case hasID && input.Record.Op == stream.OpRemove:
	default:
		input.Stream = name
		r.event.Inputs = inputs[:len(inputs)+1]
	}
	return nil
}

func (r *Reader) parse(name, value []byte, input *Input) error {
	parser, err := r.parserOf(name)
	if err != nil {
		return err
	}
	err = parser.ParseAnyLength(value, &input.Record)
	if input.Unmodelled = parser.Unmodelled; err != nil || input.Record.Op != stream.OpReset || r.source.isDefault {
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
