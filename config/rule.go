package config

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"stowage/config/internal/loader"
	"stowage/config/internal/setting"
	"stowage/internal/base/glob"
	"stowage/internal/input/size"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// A Rule is one entry of `streams`. As in [stream.Rule], a zero field takes its default.
type Rule struct {
	// Match selects streams by name: * is any text, ? is one character, and \ makes the
	// next one literal. The default matches every stream.
	Match string
	stream.Rule
	// Fields gives, for some of Dimensions, the path to its size in the user's own event.
	// A dimension with no path is 0. By default records have Stowage's own form.
	// With Placement, a key may also be "placement", or a part such as "placement.requires.arch".
	Fields map[string]string
	// WindowGrace, if not 0, has the window follow the clock too, so far behind it. It then
	// moves on when the stream is quiet. By default only records move it.
	WindowGrace time.Duration
	// Caveats are what [Load] had to guess or leave out in the catalogue of a cluster. Its estimates have them.
	Caveats []stream.Caveat
}

func ruleKey(index int) string { return fmt.Sprintf("streams[%d]", index) }

var defaultRule = Rule{Match: "*"}

// RuleFor returns the first of Streams that matches a stream's name, or the defaults.
// One rule is always the same pointer, so it can key a cache. Do not change it: the
// default rule is shared by every Config.
func (c *Config) RuleFor(name string) *Rule {
	for i := range c.Streams {
		if pattern := c.Streams[i].Match; pattern == "" || glob.Match(pattern, name) {
			return &c.Streams[i]
		}
	}
	return &defaultRule
}

// settings lists the keys that hold plain values. Package stream judges their ranges,
// but reads 0 as "the default", so a written 0 is refused here where it means nothing.
func (r *Rule) settings() []setting.Setting {
	return []setting.Setting{
		setting.Name("match", &r.Match),
		setting.Integer("machines", &r.Machines, 1, math.MaxInt64),
		setting.Fraction("epsilon", &r.Epsilon),
		setting.Name("pack_method", &r.PackMethod),
		setting.Name("schedule_method", &r.ScheduleMethod),
		setting.Integer("budget", &r.Budget, 0, math.MaxInt32),
		setting.Duration("time_limit", &r.TimeLimit, time.Nanosecond),
		setting.Boolean("plan", &r.Plan),
		setting.Integer("max_items", &r.MaxItems, 0, math.MaxInt64),
		setting.Boolean("fleet", &r.Fleet),
		setting.Parsed("headroom", &r.Headroom, size.ParseShare, setting.FormatNumber),
		setting.Integer("reserve_items", &r.Reserve.Items, 0, math.MaxInt64),
		setting.Boolean("placement", &r.Placement),
		setting.Boolean("removals", &r.Removals),
		setting.Duration("window.size", &r.Window.Size, time.Millisecond),
		setting.Duration("window.slide", &r.Window.Slide, time.Millisecond),
		setting.Duration("window.max_ahead", &r.Window.MaxAhead, time.Millisecond),
		setting.Duration("window.grace", &r.WindowGrace, time.Millisecond),
		setting.Duration("idle_expiry", &r.IdleExpiry, 0),
	}
}

func candidateSettings(c *stream.Candidate) []setting.Setting {
	return []setting.Setting{
		setting.Name("name", &c.Name),
		setting.Number("price", &c.Price),
		setting.Integer("max_items", &c.MaxItems, 0, math.MaxInt64),
		setting.OptionalInteger("limit", &c.Limit, 1e15),
	}
}

func (p parser) readRules(key string, node *yaml.Node) {
	var written []Rule
	p.Elements(key, node, func(key string, node *yaml.Node) {
		rules := p.readRule(key, node)
		rule := rules[len(rules)-1]
		for i, earlier := range written {
			if shadows(earlier.Match, rule.Match) {
				p.Warn(key, "never applies: %s, which matches %q, comes first", ruleKey(i), earlier.Match)
				break
			}
		}
		written, p.config.Streams = append(written, rule), append(p.config.Streams, rules...)
	})
}

// shadows reports whether the earlier pattern plainly takes every name of the later.
func shadows(earlier, later string) bool {
	literal := !strings.ContainsAny(later, `*?\`)
	return earlier == "*" || earlier == later || literal && glob.Match(earlier, later)
}

// readRule returns one rule. But a cluster reads a catalogue in Kubernetes's units, so if the rule
// may match other streams too, each cluster gets a rule of its own before it.
func (p parser) readRule(key string, node *yaml.Node) (rules []Rule) {
	r, faults := defaultRule, p.Faults()
	var fields, catalog *yaml.Node
	var dimensions []string
	var capacity, reserve size.Vector
	p.ReadSection(key, "", node, r.settings(), loader.Nested{
		"capacity":   func(key string, node *yaml.Node) { capacity = p.readCapacity(key, node) },
		"fields":     func(_ string, node *yaml.Node) { fields = node },  // read once the dimensions are known
		"catalog":    func(_ string, node *yaml.Node) { catalog = node }, // likewise
		"dimensions": func(key string, node *yaml.Node) { dimensions = p.readList(key, node) },
		"types":      func(key string, node *yaml.Node) { r.Types = p.readTypes(key, node) },
		"reserve":    func(key string, node *yaml.Node) { reserve = p.readCapacity(key, node) },
		"candidates": func(key string, node *yaml.Node) {
			p.Elements(key, node, func(key string, node *yaml.Node) {
				r.Candidates = append(r.Candidates, p.readCandidate(key, node))
			})
		},
	})
	r.Dimensions, r.Capacity, r.Reserve.Dimensions, r.Reserve.Size = capacity.Names, capacity.Values, reserve.Names, reserve.Values
	if dimensions != nil && (catalog == nil || r.Capacity != nil) {
		p.Fail(key+".dimensions", "picks among the columns of a catalog, in a rule with no capacity")
	}
	stated := make([]size.Measure, len(dimensions))
	for d, name := range dimensions {
		for _, measure := range []size.Measure{size.Bytes, size.Seconds, size.Cores} {
			if short, found := strings.CutSuffix(name, " in "+string(measure)); found {
				name, stated[d] = short, measure
			}
		}
		r.Dimensions = append(r.Dimensions, name)
	}
	if fields != nil && p.Faults() == faults {
		p.readFields(key+".fields", fields, &r)
	}
	clusters := p.config.clustersOf(&r, p.config.Streams)
	if catalog != nil && p.Faults() == faults {
		c := p.readCatalog(key+".catalog", catalog)
		r.Fleet = r.Fleet || p.Origin(key+".fleet") == ""
		for i := 0; c != nil && i < len(clusters) && p.Faults() == faults; i++ {
			rules = append(rules, p.clusterRule(key, r, c, clusters[i]))
		}
		if len(rules) > 0 && !strings.ContainsAny(r.Match, "*?") {
			return rules
		}
		if clusters = nil; c != nil && p.Faults() == faults {
			p.addTypes(key+".catalog", c, &r, stated, capacity, reserve)
		}
	}
	if p.Faults() == faults {
		p.checkRule(key, &r, clusters)
	}
	return append(rules, r)
}

// checkRule takes the names of the clusters to which the rule applies.
func (p parser) checkRule(key string, r *Rule, clusters []string) {
	judged, faults := r.Rule, p.Faults()
	if len(clusters) > 0 {
		if judged = p.checkClusterRule(key, *r, clusters[0]); p.Faults() > faults {
			return
		}
	}
	if r.WindowGrace < 0 || r.WindowGrace > 0 && r.Window.Size < time.Millisecond {
		p.Fail(key+".window.grace", "must be positive, and needs window.size")
		return
	}
	if len(r.Fields) > 0 {
		if _, err := wire.NewParser(wire.Options{Dimensions: r.WithDefaults().Dimensions, Fields: r.Fields, Placement: r.Placement}); err != nil {
			p.Fail(key+".fields", "%v", err)
			return
		}
	}
	if err := judged.Validate(); err != nil {
		if bad, ok := errors.AsType[*stream.SettingError](err); ok {
			key, err = loader.Join(key, bad.Key), bad.Err
		}
		p.Fail(key, "%v", err)
	}
}

func (p parser) readCandidate(key string, node *yaml.Node) stream.Candidate {
	var c stream.Candidate
	var capacity size.Vector
	p.ReadSection(key, "", node, candidateSettings(&c), loader.Nested{
		"capacity": func(key string, node *yaml.Node) { capacity = p.readCapacity(key, node) },
		"labels": func(key string, node *yaml.Node) {
			c.Labels = map[string]string{}
			for _, e := range p.Entries(key, node) {
				c.Labels[e.Name] = strings.Join(p.readList(loader.Join(key, e.Name), e.Node), ",")
			}
		},
	})
	c.Dimensions, c.Capacity = capacity.Names, capacity.Values
	return c
}
