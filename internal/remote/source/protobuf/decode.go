package protobuf

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"stowage/internal/input/wire"
	"stowage/stream"
)

// AppendJSON appends the message that data holds after the registry's frame: its message
// indexes, and then the message. It rejects one that is nested deeper than nesting, or that
// gives more than maxBytes. An error is a *stream.Rejection.
func (d *Decoder) AppendJSON(b, data []byte, maxBytes, nesting int) ([]byte, error) {
	descriptor, data := d.messageType(data)
	if descriptor == nil {
		return b, wire.Reject(stream.ReasonMalformed, "not Protobuf of its schema: the message indexes name no message")
	}
	message := dynamicpb.NewMessage(descriptor)
	// One level of a Struct is three messages deep. The writer applies the true limit.
	options := proto.UnmarshalOptions{DiscardUnknown: true, AllowPartial: true, RecursionLimit: 3*nesting + 3}
	if err := options.Unmarshal(data, message); err != nil {
		return b, wire.Reject(stream.ReasonMalformed, "not Protobuf of its schema: %v", err)
	}
	w := writer{out: b, end: len(b) + maxBytes, maxBytes: maxBytes, nesting: nesting}
	w.message(message, 0)
	w.mayEnter(-1)
	return w.out, w.err
}

// messageType reads the indexes: their number, and then the place of the message at each level
// of the file. No indexes stand for the first message.
func (d *Decoder) messageType(data []byte) (found protoreflect.MessageDescriptor, rest []byte) {
	next := func() int64 {
		n, width := binary.Varint(data)
		if width <= 0 {
			return -1
		}
		data = data[width:]
		return n
	}
	messages, count := d.file.Messages(), next()
	if count == 0 {
		return declared(messages, 0), data
	}
	for ; count > 0; count-- {
		if found = declared(messages, next()); found == nil {
			break
		}
		messages = found.Messages()
	}
	return found, data
}

// declared does not count the types that the compiler makes for maps, since Confluent's
// serializer counts in the text.
func declared(messages protoreflect.MessageDescriptors, index int64) protoreflect.MessageDescriptor {
	for i := range messages.Len() {
		if m := messages.Get(i); !m.IsMapEntry() {
			if index == 0 {
				return m
			}
			index--
		}
	}
	return nil
}

// A writer keeps its first fault.
type writer struct {
	out               []byte
	end               int // the greatest length of out
	maxBytes, nesting int
	err               error
}

func (w *writer) mayEnter(depth int) bool {
	switch {
	case w.err != nil:
	case depth >= w.nesting:
		w.err = wire.TooDeep(w.nesting)
	case len(w.out) > w.end:
		w.err = wire.TooLongDecoded(w.maxBytes)
	}
	return w.err == nil
}

func (w *writer) message(m protoreflect.Message, depth int) {
	if w.wellKnown(m, depth) || !w.mayEnter(depth) {
		return
	}
	w.out = append(w.out, '{')
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		f := fields.Get(i)
		w.out = append(wire.AppendText(wire.AppendComma(w.out), string(f.Name())), ':')
		w.field(m, f, depth+1)
	}
	w.out = append(w.out, '}')
}

func (w *writer) field(m protoreflect.Message, f protoreflect.FieldDescriptor, depth int) {
	switch v := m.Get(f); {
	case f.HasPresence() && !f.HasDefault() && !m.Has(f):
		w.out = append(w.out, "null"...)
	case f.IsList():
		w.out = append(w.out, '[')
		for i := 0; w.mayEnter(depth) && i < v.List().Len(); i++ {
			w.out = wire.AppendComma(w.out)
			w.value(f, v.List().Get(i), depth+1)
		}
		w.out = append(w.out, ']')
	case f.IsMap():
		w.entries(f.MapValue(), v.Map(), depth)
	default:
		w.value(f, v, depth)
	}
}

// entries writes a map in the order of its keys, so that a replay gives the same text.
func (w *writer) entries(f protoreflect.FieldDescriptor, entries protoreflect.Map, depth int) {
	var keys []protoreflect.MapKey
	for key := range entries.Range {
		keys = append(keys, key)
	}
	slices.SortFunc(keys, func(a, b protoreflect.MapKey) int { return cmp.Compare(a.String(), b.String()) })
	w.out = append(w.out, '{')
	for i := 0; w.mayEnter(depth) && i < len(keys); i++ {
		w.out = append(wire.AppendText(wire.AppendComma(w.out), keys[i].String()), ':')
		w.value(f, entries.Get(keys[i]), depth+1)
	}
	w.out = append(w.out, '}')
}

func (w *writer) value(f protoreflect.FieldDescriptor, v protoreflect.Value, depth int) {
	switch f.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		w.message(v.Message(), depth)
	case protoreflect.StringKind:
		w.out = wire.AppendText(w.out, v.String())
	case protoreflect.BytesKind:
		w.out = wire.AppendBytes(w.out, v.Bytes())
	case protoreflect.FloatKind:
		w.out = wire.AppendFloat(w.out, v.Float(), 32)
	case protoreflect.DoubleKind:
		w.out = wire.AppendFloat(w.out, v.Float(), 64)
	case protoreflect.EnumKind:
		switch symbol := f.Enum().Values().ByNumber(v.Enum()); {
		case f.Enum().FullName() == "google.protobuf.NullValue":
			w.out = append(w.out, "null"...)
		case symbol != nil:
			w.out = wire.AppendText(w.out, string(symbol.Name()))
		default:
			w.out = strconv.AppendInt(w.out, int64(v.Enum()), 10)
		}
	default: // a bool or an integer
		w.out = fmt.Append(w.out, v.Interface())
	}
}

// wellKnown writes a message that stands for a plain value, and reports whether it did. A schema
// may bring its own copy of such a type, so the fields are checked and not assumed.
func (w *writer) wellKnown(m protoreflect.Message, depth int) bool {
	descriptor := m.Descriptor()
	fields := descriptor.Fields()
	get := func(number protoreflect.FieldNumber) any {
		if f := fields.ByNumber(number); f != nil {
			return m.Get(f).Interface()
		}
		return nil
	}
	switch name := string(descriptor.FullName()); {
	case name == "google.protobuf.Duration" || name == "google.protobuf.Timestamp":
		seconds, hasSeconds := get(1).(int64)
		nanos, hasNanos := get(2).(int32)
		if !hasSeconds || !hasNanos {
			return false
		}
		if name == "google.protobuf.Timestamp" {
			w.out = wire.AppendText(w.out, time.Unix(seconds, int64(nanos)).UTC().Format(time.RFC3339Nano))
			return true
		}
		exact := big.NewRat(int64(nanos), 1e9)
		text := exact.Add(exact, big.NewRat(seconds, 1)).FloatString(9)
		w.out = append(w.out, strings.TrimSuffix(strings.TrimRight(text, "0"), ".")...)
	case name == "confluent.type.Decimal":
		unscaled, hasDigits := get(1).([]byte)
		scale, hasScale := get(3).(int32)
		if !hasDigits || !hasScale || len(unscaled) > wire.MaxDecimalBytes {
			return false
		}
		w.out = wire.AppendDecimal(w.out, unscaled, int64(scale))
	case name == "google.protobuf.Value":
		for f := range m.Range { // the one that is set
			w.field(m, f, depth)
			return true
		}
		w.out = append(w.out, "null"...)
	case wrappers[name] && fields.Len() == 1:
		w.field(m, fields.Get(0), depth)
	default:
		return false
	}
	return true
}

// wrappers are the well-known types that stand for their one field.
var wrappers = map[string]bool{
	"google.protobuf.DoubleValue": true, "google.protobuf.FloatValue": true, "google.protobuf.BoolValue": true,
	"google.protobuf.Int64Value": true, "google.protobuf.UInt64Value": true, "google.protobuf.Int32Value": true,
	"google.protobuf.UInt32Value": true, "google.protobuf.StringValue": true, "google.protobuf.BytesValue": true,
	"google.protobuf.Struct": true, "google.protobuf.ListValue": true,
}
