// Package source maps the records of a user's own topic to streams, ids and input records,
// as docs/reference/sources.md describes.
//
//	sources, err := source.Open(&settings)          // once for a worker
//	reader := sources[topic].NewReader(parserOf)    // once for a partition
//	event, err := reader.Read(record)               // for each record
//
// Read does no I/O, and the same record gives the same event. Its error is either a
// *stream.Rejection, which is final, or a *Stall, after which the record must be read again.
package source

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"stowage/config"
	"stowage/internal/input/jq"
	"stowage/internal/input/wire"
	"stowage/internal/remote/source/registry"
	"stowage/stream"
)

// A Source is one entry of `sources`, ready to be read. It is safe for concurrent use.
type Source struct {
	config.Source
	limits             config.Limits
	streamPath, idPath string
	fixedName          []byte
	schemas            *schemas // nil for JSON
	isDefault          bool
}

// Default returns the source of the items or jobs topic: the key names the stream, and the
// value is one input record.
func Default(c *config.Config, kind stream.Kind) *Source {
	return &Source{Source: config.Source{Kind: kind}, limits: c.Limits, isDefault: true}
}

// IsDefault reports whether [Default] made the source.
func (s *Source) IsDefault() bool { return s.isDefault }

// Mapping returns the settings that decide which items a record gives, and for which streams.
func (s *Source) Mapping() []string {
	if s.Format == config.FormatKubernetes {
		return nil // the objects are kept, so they can follow any change
	}
	return []string{s.Stream.Name, s.streamPath, s.Stream.Header, strings.Join(strings.Fields(s.JQ), " ")}
}

// Open returns the sources of valid settings, by topic. It connects to nothing.
func Open(c *config.Config) (map[string]*Source, error) {
	sources := map[string]*Source{}
	for _, settings := range c.Sources {
		s := &Source{Source: settings, limits: c.Limits, fixedName: []byte(settings.Stream.Name)}
		s.streamPath, _ = wire.CleanPath(s.Stream.Field) // empty if there is no field
		s.idPath, _ = wire.CleanPath(s.ID.Field)
		if _, err := s.compile(); err != nil {
			return nil, fmt.Errorf("the jq program of the source %s: %w", s.Topic, err)
		}
		if s.Format == config.FormatAvro || s.Format == config.FormatProtobuf {
			client, err := registry.New(c.SchemaRegistry)
			if err != nil {
				return nil, err
			}
			s.schemas = &schemas{client: client, format: s.Format, paths: s.pathsRead(c), known: map[uint32]*schema{}}
		}
		sources[s.Topic] = s
	}
	return sources, nil
}

// pathsRead returns every path at which a value may be read, or nil if that is anywhere.
func (s *Source) pathsRead(c *config.Config) []string {
	if s.JQ != "" {
		return nil
	}
	paths := []string{s.streamPath, s.idPath, formerPath(s.idPath), "size", "sizes", "size_names", "size_extra", "count", "op"}
	for _, mark := range deleteMarks {
		paths = append(paths, mark+".")
	}
	for _, rule := range c.Streams {
		if rule.Placement {
			paths = append(paths, "placement")
		}
		for _, field := range rule.Fields {
			path, _ := wire.CleanPath(field)
			paths = append(paths, path)
		}
	}
	return paths
}

// compile returns nil for a source with no program.
func (s *Source) compile() (*jq.Program, error) {
	if s.JQ == "" {
		return nil, nil
	}
	return jq.Compile(s.JQ, jq.Limits{Outputs: s.limits.Outputs, Timeout: jqTimeout})
}

// An Event is what one record says. It lies in its Reader's memory and in the record's, so it
// is valid until the next Read and while the record is.
//
// In a source with ids, the pair of the record's key and ID holds exactly Inputs from here
// on, and every Input is an OpAdd. No Inputs then means that the id is gone.
type Event struct {
	// ID is the value of the id's field, as text: 7 and "7" are one id. It is empty if the id
	// is the key itself, in a source without ids, and if a rejected record's cannot be read.
	ID []byte
	// Tombstone says that every id of the record's key is gone. It is set only with ids.
	Tombstone bool
	// Ignored says that the record changes nothing: jq gave no output, and there is no id to
	// take away.
	Ignored bool
	// Filtered says that jq gave no item, whether or not that takes an id away.
	Filtered bool
	Inputs   []Input

	// The rest is set only with a rejection. The names pass wire.CheckKey.

	// Blamed is the stream that the record was meant for, or empty if that is not known.
	Blamed []byte
	// Touched are the streams that it is known to have had an input for.
	Touched [][]byte
	// Anywhere says that it may have had one for any other stream too.
	Anywhere bool
}

// An Input is one input record and its stream. Whether its sizes fit is for the stream to say.
type Input struct {
	Stream []byte // passes wire.CheckKey
	// Record has Op, Sizes, Dims, Count and Placement. Its times are the caller's to set.
	Record stream.Record
	// Unmodelled is as in wire.Parser.
	Unmodelled string
}

// A Stall says that a record can be neither taken nor rejected yet: its schema must be
// fetched, or the clock ended its jq program. Call Wait, then Read the same record again.
type Stall struct { //nolint:errname // the word that the docs use
	cause error
	fetch func(context.Context) error
}

func (s *Stall) Error() string { return s.cause.Error() }

func stalls(err error) bool {
	_, is := errors.AsType[*Stall](err)
	return is
}

// Wait does the I/O that the record needs, within a deadline of its own. It is safe to call
// while the Reader is in use. If it returns nil, read again at once: that is the usual course
// for each new schema. An error is an outage: show it, and pause before reading again.
func (s *Stall) Wait(ctx context.Context) error {
	if s.fetch == nil {
		return s.cause
	}
	return s.fetch(ctx)
}

// ParserOf returns the parser of a stream, by a name that it must not keep. An error rejects
// the record. It is called for each input record, so it should be quick.
type ParserOf func(name []byte) (*wire.Parser, error)

// ByRule returns a ParserOf for streams that have just what their rule gives them. It is not
// safe for concurrent use.
func ByRule(c *config.Config) ParserOf {
	l := c.Limits
	limits := wire.Limits{ValueBytes: l.ValueBytes, Nesting: l.Nesting, Dimensions: l.Dimensions, Count: l.Count}
	parsers := map[*config.Rule]*wire.Parser{}
	return func(name []byte) (parser *wire.Parser, err error) {
		rule := c.RuleFor(string(name))
		if parsers[rule] == nil {
			parsers[rule], err = wire.NewParser(wire.Options{Dimensions: rule.WithDefaults().Dimensions, Fields: rule.Fields, Placement: rule.Placement, Limits: limits})
		}
		return parsers[rule], err
	}
}
