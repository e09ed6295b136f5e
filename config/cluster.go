package config

import (
	"slices"
	"strings"

	"stowage/internal/base/glob"
	"stowage/internal/input/bintypes"
	"stowage/internal/input/kube"
	"stowage/stream"
)

// clustersOf returns the streams of the sources of format kubernetes to which a rule applies, if it follows some others.
func (c *Config) clustersOf(r *Rule, earlier []Rule) (names []string) {
	for _, s := range c.Sources {
		matches := func(r Rule) bool { return r.Match == "" || glob.Match(r.Match, s.Stream.Name) }
		if s.Format == FormatKubernetes && matches(*r) && !slices.ContainsFunc(earlier, matches) && !slices.Contains(names, s.Stream.Name) {
			names = append(names, s.Stream.Name)
		}
	}
	return names
}

// literal returns the pattern that matches one name.
func literal(name string) string {
	return strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`).Replace(name)
}

func (p parser) checkClusterSource(key string, s Source) {
	const whose = "a source of format kubernetes "
	switch {
	case s.Stream.Name == "":
		p.Fail(key+".stream", whose+"is one cluster; give it a fixed name, as in stream: prod")
	case s.Kind != stream.Items:
		p.Fail(key+".kind", whose+"gives items")
	case s.ID.IsSet():
		p.Fail(key+".id", whose+"knows an object by its uid; leave this out")
	case s.JQ != "":
		p.Fail(key+".jq", whose+"reads objects as they are; leave this out")
	case s.Start.Latest || !s.Start.Time.IsZero():
		p.Fail(key+".start", whose+"needs every object, and so starts at the earliest record")
	}
	for i, other := range p.config.Sources {
		if other.Format != FormatKubernetes && other.Kind == stream.Items && s.Stream.Name != "" && other.Stream.Name == s.Stream.Name {
			p.Fail(sourceKey(i)+".stream", "%q is the cluster of %s, which takes only Kubernetes objects", s.Stream.Name, key)
		}
	}
}

// checkClusterRule refuses what means nothing for a cluster. It returns the rule as package stream can judge it.
func (p parser) checkClusterRule(key string, r Rule, cluster string) stream.Rule {
	for _, setting := range []struct {
		key   string
		given bool
	}{
		{"window", r.Window != stream.Window{} || r.WindowGrace != 0}, {"removals", r.Removals}, {"fields", len(r.Fields) > 0},
		{"idle_expiry", r.IdleExpiry != 0}, {"budget", r.Budget != 0}, {"pack_method", r.PackMethod != "" && r.PackMethod != "auto"},
	} {
		if setting.given {
			p.Fail(key+"."+setting.key, "does not apply to the cluster %q, whose objects are all kept; give that an earlier rule without it", cluster)
		}
	}
	settled := r.WithDefaults()
	if _, err := kube.ResourcesNamed(settled.Dimensions, len(settled.Capacity)); err != nil {
		p.Fail(key+".capacity", "for the cluster %q: %v", cluster, err)
	}
	if len(settled.Capacity) == 0 { // these apply to the cluster's own nodes
		r.Fleet, r.Types, r.Reserve.Dimensions, r.Reserve.Size = false, nil, nil, nil
		if r.Headroom >= 0 && r.Headroom < 1 {
			r.Headroom = 0
		}
	}
	return r.Rule
}

// clusterRule returns a rule for one cluster, with the types of a catalogue in the units of Kubernetes.
// Unless the rule names its dimensions, they are all the resources that the catalogue has.
func (p parser) clusterRule(key string, r Rule, c *bintypes.Catalog, cluster string) Rule {
	settled := r.WithDefaults()
	resources, err := kube.ResourcesNamed(settled.Dimensions, len(settled.Capacity))
	for _, column := range c.Dimensions() {
		if name, known := kube.ResourceNamed(column); known && len(settled.Capacity) == 0 && !slices.Contains(resources, name) {
			resources = append(resources, name)
		}
	}
	var t bintypes.Types
	if err == nil {
		t, err = c.Types(resources, kube.Units(resources))
	}
	if err != nil {
		p.Fail(key+".catalog", "for the cluster %q: %v", cluster, err)
		return r
	}
	for _, finding := range slices.Concat(c.Findings, t.Findings) {
		r.Caveats = append(r.Caveats, finding.Caveat())
		p.Warn(key+".catalog", "%s", finding.Caveat().Detail)
	}
	r.Match, r.Dimensions, r.Candidates = literal(cluster), resources, slices.Concat(r.Candidates, t.Candidates)
	p.checkRule(key, &r, []string{cluster})
	return r
}
