package wire

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"stowage/stream"
)

// placementPaths find an item's rules in the user's own event.
type placementPaths struct {
	mapped  bool // fields has some; if not, an event's own member "placement" holds the rules
	finder  *Finder
	targets []ruleTarget // of each path, sorted
	built   []byte
}

// A ruleTarget is a member of placement and, for requires, perhaps one label. The zero value is all of placement.
type ruleTarget struct{ member, label string }

// MapsPlacement reports whether a key of a rule's fields is for placement, if it is no dimension.
func MapsPlacement(key string) bool {
	return key == placementKey || strings.HasPrefix(key, placementKey+".")
}

func newPlacementReader(o Options, nesting int) (*placementReader, error) {
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(o.Fields)), func(key string) bool {
		return !MapsPlacement(key) || slices.Contains(o.Dimensions, key)
	})
	if !o.Placement && len(keys) > 0 {
		return nil, errors.New("fields maps placement, which needs placement: true")
	} else if !o.Placement {
		return nil, nil //nolint:nilnil // there is nothing to read
	}
	pr := &placementReader{known: map[string]*stream.ItemRules{}}
	var paths []string
	for _, key := range keys {
		var t ruleTarget
		t.member, t.label, _ = strings.Cut(strings.TrimPrefix(key[len(placementKey):], "."), ".")
		path, err := CleanPath(o.Fields[key])
		switch {
		case key != placementKey && !slices.Contains(placementMembers, t.member):
			return nil, errors.New(noSuchMember(t.member))
		case t.member != "requires" && t.label != "" || strings.HasSuffix(key, "."):
			return nil, fmt.Errorf("fields names %q; only requires has parts, as in placement.requires.arch", key)
		case slices.ContainsFunc(keys, func(other string) bool { return t.label == "" && strings.HasPrefix(other, key+".") }):
			return nil, fmt.Errorf("fields maps both %s and a part of it", key)
		case err != nil:
			return nil, fmt.Errorf("the path %q of %s %w", o.Fields[key], key, err)
		}
		paths, pr.targets = append(paths, path), append(pr.targets, t)
	}
	if pr.mapped = paths != nil; !pr.mapped {
		paths, pr.targets = []string{placementKey}, []ruleTarget{{}}
	}
	pr.finder = NewFinder(nesting, paths...)
	pr.finder.raw = true
	return pr, nil
}

// findRules gives r the rules that the paths lead to, if they lead anywhere.
func (p *Parser) findRules(r *stream.Record) {
	pr := p.placement
	if pr == nil || p.err != nil {
		return
	}
	switch fields, err := pr.finder.Find(p.data); {
	case err != nil:
		p.fail(err)
	case pr.finder.blocked&pr.finder.missing != 0:
		path := pr.finder.paths[bits.TrailingZeros64(pr.finder.blocked&pr.finder.missing)]
		p.fail(malformed("the path %s leads into an array, where a rule of placement is not looked for; pick the rule out with jq", quote([]byte(path))))
	case !slices.ContainsFunc(fields, func(f Field) bool { return f.Kind == Scalar }):
	case pr.targets[0].member == "":
		p.setRules(fields[0].Text, r)
	default:
		pr.built = pr.appendObject(pr.built[:0], fields)
		p.setRules(pr.built, r)
	}
}

// appendObject appends the members that were found as one object. An event was not written for
// Stowage, so one value may stand for a list of it, and a number for a name.
func (pp *placementPaths) appendObject(b []byte, fields []Field) []byte {
	b = append(b, '{')
	inRequires := false
	for k, t := range pp.targets {
		value := fields[k].Text
		if fields[k].Kind != Scalar || string(value) == `""` {
			continue
		}
		if inRequires && t.label == "" {
			b = append(b, '}')
		} else if !inRequires && t.label != "" {
			b = append(AppendComma(b), `"requires":{`...)
		}
		name := t.member
		if inRequires = t.label != ""; inRequires {
			name = t.label
		}
		b = append(AppendText(AppendComma(b), name), ':')
		single := value[0] != '[' && (inRequires || name == "tolerates" || name == "avoids")
		if single {
			b = append(b, '[')
		}
		if c := value[0]; (isDigit(c) || c == 't' || c == 'f') && t.member != "per_bin" {
			b = AppendText(b, value)
		} else {
			b = append(b, value...)
		}
		if single {
			b = append(b, ']')
		}
	}
	if inRequires {
		b = append(b, '}')
	}
	return append(b, '}')
}
