package source

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"time"

	"stowage/config"
	"stowage/internal/input/wire"
	"stowage/internal/remote/source/registry"
	"stowage/stream"
)

const (
	// frameBytes is the length of the registry's frame: a zero, and a schema's id.
	frameBytes = 5
	// unknownFor is how long the registry is believed that it lacks a schema. Without it each
	// bad record would cost a request; a longer time would reject more after a restore.
	unknownFor = 10 * time.Second
	// maxSchemas bounds the cache, which garbage with a leading zero would otherwise fill.
	maxSchemas = 10_000
)

// A decoder turns what follows the frame into JSON.
type decoder interface {
	AppendJSON(b, data []byte, maxBytes, nesting int) ([]byte, error)
}

// A schema is what one id has led to. It never changes.
type schema struct {
	whole, selected decoder // the second may leave out what no path reads
	rejection       error   // in place of those
	expires         time.Time
}

// schemas holds those of one source. It is safe for concurrent use.
type schemas struct {
	client *registry.Client
	format config.Format
	paths  []string // see Source.pathsRead

	mu    sync.Mutex
	known map[uint32]*schema
}

// get returns a schema that decodes, a rejection, or the stall that will fetch it.
func (s *schemas) get(id uint32) (*schema, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := s.known[id]
	if found != nil && (found.expires.IsZero() || time.Now().Before(found.expires)) {
		return found, found.rejection
	}
	return nil, &Stall{
		cause: fmt.Errorf("schema %d has not been fetched from the registry", id),
		fetch: func(ctx context.Context) error { return s.fetch(ctx, id) },
	}
}

func (s *schemas) fetch(ctx context.Context, id uint32) error {
	found := new(schema)
	switch text, err := s.client.Fetch(ctx, int(id)); {
	case errors.Is(err, registry.ErrUnknown):
		found.rejection = wire.Reject(stream.ReasonMalformed, "%v", err)
		found.expires = time.Now().Add(unknownFor)
	case err != nil:
		return err
	default:
		if err := s.compile(found, text); err != nil {
			found.rejection = wire.Reject(stream.ReasonMalformed, "schema %d is not %s, which is the source's format: %.200s", id, s.format, err)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.known) >= maxSchemas {
		clear(s.known)
	}
	s.known[id] = found
	return nil
}

// framed reports whether a key or value has come through the registry. No schema has the id 0,
// with which a small number in binary would start.
func (s *Source) framed(data []byte) bool {
	return s.schemas != nil && len(data) >= frameBytes && data[0] == 0 && schemaID(data) != 0
}

func schemaID(data []byte) uint32 { return binary.BigEndian.Uint32(data[1:]) }

// lastSchema spares most records the cache's lock.
type lastSchema struct {
	id     uint32
	schema *schema
}

var null = []byte("null")

// decodeValue returns the value of the record in hand as JSON.
func (r *Reader) decodeValue() (_ []byte, err error) {
	s, value := r.source, r.record.Value
	switch {
	case value == nil:
		return null, nil
	case s.schemas == nil:
		return value, nil
	case !s.framed(value):
		return nil, wire.Reject(stream.ReasonMalformed, "the value does not start with a zero and a schema's id, as %s from a registry does: %.16q", s.Format, value)
	}
	if id := schemaID(value); id != r.last.id {
		found, err := s.schemas.get(id)
		if err != nil {
			return nil, err
		}
		r.last = lastSchema{id, found}
	}
	r.decoded, err = r.last.schema.selected.AppendJSON(r.decoded[:0], value[frameBytes:], s.limits.DecodedBytes, s.limits.Nesting)
	return r.decoded, err
}

// decodeKey returns the framed key of the record in hand, as jq would see it.
func (r *Reader) decodeKey() (any, error) {
	s, key := r.source, r.record.Key
	found, err := s.schemas.get(schemaID(key))
	if err == nil {
		r.decodedKey, err = found.whole.AppendJSON(r.decodedKey[:0], key[frameBytes:], s.limits.DecodedBytes, s.limits.Nesting)
	}
	if reason := stream.ReasonOf(err); reason != "" {
		return nil, wire.Reject(reason, "the key: %v", err)
	} else if err != nil {
		return nil, err
	}
	return wire.Decode(r.decodedKey, s.limits.Nesting)
}
