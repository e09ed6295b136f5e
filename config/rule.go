package config

import (
	"errors"
	"math"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"stowage/internal/glob"
	"stowage/stream"
)

// A Rule is one entry of `streams`. As in stream.Rule, a zero field takes its default.
type Rule struct {
	Match string // a pattern; see glob.Match
	stream.Rule
	// Fields gives, for some of Dimensions, the path to its size in the user's own event.
	Fields map[string]string

	key string // such as streams[2]
}

var defaultRule = Rule{Match: "*"}

// RuleFor returns the first rule that matches a stream's name, or the defaults. One
// rule is always the same pointer, so it can key a cache. The caller must not change it.
func (c *Config) RuleFor(name string) *Rule {
	for i := range c.Streams {
		if glob.Match(c.Streams[i].Match, name) {
			return &c.Streams[i]
		}
	}
	return &defaultRule
}

// settings lists the keys that hold plain values. Package stream judges their ranges,
// but reads 0 as "the default", so a written 0 is refused here where it means nothing.
func (r *Rule) settings() []setting {
	return []setting{
		{"match", name(&r.Match)},
		{"machines", integer(&r.Machines, 1, math.MaxInt64)},
		{"epsilon", fraction(&r.Epsilon)},
		{"pack_method", name(&r.PackMethod)},
		{"schedule_method", name(&r.ScheduleMethod)},
		{"budget", integer(&r.Budget, 0, math.MaxInt32)},
		{"time_limit", duration(&r.TimeLimit, time.Nanosecond)},
		{"plan", boolean(&r.Plan)},
		{"max_items", integer(&r.MaxItems, 0, math.MaxInt64)},
		{"removals", boolean(&r.Removals)},
		{"window.size", duration(&r.Window.Size, time.Millisecond)},
		{"window.slide", duration(&r.Window.Slide, time.Millisecond)},
		{"window.max_ahead", duration(&r.Window.MaxAhead, time.Millisecond)},
		{"idle_expiry", duration(&r.IdleExpiry, 0)},
	}
}

func candidateSettings(c *stream.Candidate) []setting {
	return []setting{
		{"name", name(&c.Name)},
		{"price", number(&c.Price)},
		{"max_items", integer(&c.MaxItems, 0, math.MaxInt64)},
	}
}

func (l *loader) readRules(key string, node *yaml.Node) {
	l.elements(key, node, func(key string, node *yaml.Node) {
		rule := l.readRule(key, node)
		for _, earlier := range l.config.Streams {
			if earlier.Match == "*" || earlier.Match == rule.Match || !strings.ContainsAny(rule.Match, `*?\`) && glob.Match(earlier.Match, rule.Match) {
				l.warn(key, "never applies: %s, which matches %q, comes first", earlier.key, earlier.Match)
				break
			}
		}
		l.config.Streams = append(l.config.Streams, rule)
	})
}

func (l *loader) readRule(key string, node *yaml.Node) Rule {
	r, faults := Rule{Match: "*", key: key}, len(l.faults)
	var fields *yaml.Node
	l.readSection(key, "", node, r.settings(), structure{
		"capacity": func(key string, node *yaml.Node) { r.Dimensions, r.Capacity = l.readCapacity(key, node) },
		"fields":   func(_ string, node *yaml.Node) { fields = node }, // read once the dimensions are known
		"candidates": func(key string, node *yaml.Node) {
			l.elements(key, node, func(key string, node *yaml.Node) {
				r.Candidates = append(r.Candidates, l.readCandidate(key, node))
			})
		},
	})
	if fields != nil && len(l.faults) == faults {
		l.readFields(key+".fields", fields, &r)
	}
	if len(l.faults) > faults {
		return r
	}
	if err := r.Validate(); err != nil {
		if bad, ok := errors.AsType[*stream.SettingError](err); ok {
			key, err = join(key, bad.Key), bad.Err
		}
		l.fail(key, "%v", err)
	}
	return r
}

func (l *loader) readCandidate(key string, node *yaml.Node) stream.Candidate {
	var c stream.Candidate
	l.readSection(key, "", node, candidateSettings(&c), structure{
		"capacity": func(key string, node *yaml.Node) { c.Dimensions, c.Capacity = l.readCapacity(key, node) },
	})
	return c
}
