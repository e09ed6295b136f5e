package source

import (
	"errors"
	"fmt"
	"maps"
	"time"

	"stowage/internal/input/jq"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// jqTimeout is some twenty times what the limit on steps allows an ordinary record, so only a
// starved worker or a program of very slow steps meets it.
const jqTimeout = 5 * time.Second

func (r *Reader) runProgram() (err error) {
	in := jq.Input{Bytes: len(r.value)}
	if in.Value, err = wire.Decode(r.value, r.source.limits.Nesting); err != nil {
		return err
	}
	if r.program.MayRead("$key") && r.record.Key != nil {
		if in.Key, err = r.keyVariable(); err != nil {
			return err
		}
	}
	if r.program.MayRead("$headers") {
		in.Headers = map[string]any{}
		for _, h := range r.record.Headers {
			in.Headers[h.Key] = string(h.Value)
		}
	}
	r.outputs = r.outputs[:0]
	err = r.program.Run(in, r.takeOutput)
	switch {
	case err == nil || stalls(err) || stream.ReasonOf(err) != "":
		return err
	case errors.Is(err, jq.ErrTimeout):
		return &Stall{cause: fmt.Errorf("%w after %s", err, jqTimeout)}
	case errors.Is(err, jq.ErrLimit):
		return wire.Reject(stream.ReasonLimit, "jq: %v", err)
	}
	return wire.Reject(stream.ReasonMalformed, "jq: %v", err)
}

// keyVariable returns $key. A key may look framed and be none, as a number in binary does.
func (r *Reader) keyVariable() (any, error) {
	if r.source.framed(r.record.Key) {
		if key, err := r.decodeKey(); err == nil || stalls(err) {
			return key, err
		}
	}
	return string(r.record.Key), nil
}

func (r *Reader) takeOutput(output any) (err error) {
	var name []byte
	if object, isObject := output.(map[string]any); isObject {
		name, err = r.outputStream(object["stream"])
		if r.Named = r.Named || name != nil || err != nil; stream.ReasonOf(err) != "" {
			r.reject(nil, err, err)
			return nil
		} else if err != nil {
			return err
		}
		// Under a rule with fields, any other member would make the output pass for an event.
		if _, present := object["stream"]; present {
			object = maps.Clone(object)
			delete(object, "stream")
			output = object
		}
	}
	value, err := r.encode(output)
	if err != nil {
		return err
	}
	r.Unnamed = r.Unnamed || name == nil
	return r.take(name, value)
}

// outputStream returns the name that an output's `stream` gives, or nil for none.
func (r *Reader) outputStream(member any) ([]byte, error) {
	switch member := member.(type) {
	case nil, bool: // a request to a language model has "stream": true
		return nil, nil
	case string:
		return checkName([]byte(member))
	case []any, map[string]any:
		return nil, errors.New("the stream of an output must be text or a number")
	}
	number, err := r.encode(member)
	if err != nil {
		return nil, err
	}
	return checkName(number)
}

// encode returns v as JSON, which stays valid until the next record.
func (r *Reader) encode(v any) (_ []byte, err error) {
	start := len(r.outputs)
	r.outputs, err = jq.AppendJSON(r.outputs, v, r.source.limits.DecodedBytes)
	return r.outputs[start:], err
}
