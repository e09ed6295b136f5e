package ingest

import (
	"hash/crc32"
	"maps"
	"slices"
	"strings"

	"stowage/config"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// A ruleCache holds what a partition's streams of one rule share. With a catalogue it takes
// milliseconds to make.
type ruleCache struct {
	blank   *stream.Stream // each summary starts as a fresh copy
	err     error          // in place of blank, if the rule is not for this kind of stream
	mapping uint32
	// placed is the mapping with placement turned on. What was read under that serves with it off too.
	placed uint32
	// parsers are by dimensions, since a stream that was stored under an earlier rule may have its own.
	parsers map[string]*wire.Parser
}

func (s *State) cached(rule *config.Rule) *ruleCache {
	c := s.rules[rule]
	if c != nil {
		return c
	}
	var paths []string
	for _, dimension := range slices.Sorted(maps.Keys(rule.Fields)) {
		path, _ := wire.CleanPath(rule.Fields[dimension]) // the settings have been checked
		if rule.Placement && wire.MapsPlacement(dimension) {
			path = dimension + "=" + path
		}
		paths = append(paths, path)
	}
	c = &ruleCache{mapping: checksum(paths), placed: checksum(append(paths, "placement: true")), parsers: map[string]*wire.Parser{}}
	if rule.Placement && s.kind == stream.Items {
		c.mapping = c.placed
	}
	if c.blank, c.err = stream.New(s.kind, rule.Rule); c.err != nil {
		c.err = overLimit("the stream's rule does not apply: %v", c.err)
	}
	s.rules[rule] = c
	return c
}

// checksum is never 0.
func checksum(texts []string) uint32 {
	return crc32.ChecksumIEEE([]byte(strings.Join(texts, "\x00"))) | 1
}

// parserOf implements source.ParserOf.
func (s *State) parserOf(name []byte) (*wire.Parser, error) {
	if e := s.streams[string(name)]; e != nil && e.summary != nil {
		return e.parser, nil
	}
	rule := s.config.RuleFor(string(name))
	c := s.cached(rule)
	if c.err != nil {
		return nil, c.err
	}
	return s.parser(rule, c.blank.Dimensions())
}

func (s *State) parser(rule *config.Rule, dimensions []string) (*wire.Parser, error) {
	parsers, key := s.cached(rule).parsers, strings.Join(dimensions, "\x00")
	if parser := parsers[key]; parser != nil {
		return parser, nil
	}
	fields, l := maps.Clone(rule.Fields), s.config.Limits
	maps.DeleteFunc(fields, func(dimension, _ string) bool {
		return !slices.Contains(dimensions, dimension) && (!rule.Placement || !wire.MapsPlacement(dimension))
	})
	limits := wire.Limits{ValueBytes: l.ValueBytes, Nesting: l.Nesting, Dimensions: l.Dimensions, Count: l.Count}
	parser, err := wire.NewParser(wire.Options{Dimensions: dimensions, Fields: fields, Placement: rule.Placement, Limits: limits})
	parsers[key] = parser
	return parser, err
}
