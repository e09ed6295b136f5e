package ingest

import (
	"maps"
	"slices"
	"strings"

	"stowage/config"
	"stowage/internal/input/wire"
)

// parsers shares one parser among a partition's streams of one rule.
type parsers struct {
	limits wire.Limits
	byKey  map[parserKey]*wire.Parser
}

// A stream that was stored under an earlier rule may have dimensions of its own.
type parserKey struct {
	rule       *config.Rule
	dimensions string
}

func newParsers(l config.Limits) parsers {
	limits := wire.Limits{ValueBytes: l.ValueBytes, Nesting: l.Nesting, Dimensions: l.Dimensions, Count: l.Count}
	return parsers{limits, map[parserKey]*wire.Parser{}}
}

func (ps parsers) get(rule *config.Rule, dimensions []string) (*wire.Parser, error) {
	key := parserKey{rule, strings.Join(dimensions, "\x00")}
	if parser := ps.byKey[key]; parser != nil {
		return parser, nil
	}
	fields := maps.Clone(rule.Fields)
	maps.DeleteFunc(fields, func(dimension, _ string) bool { return !slices.Contains(dimensions, dimension) })
	parser, err := wire.NewParser(wire.Options{Dimensions: dimensions, Fields: fields, Limits: ps.limits})
	if err != nil {
		return nil, err
	}
	ps.byKey[key] = parser
	return parser, nil
}
