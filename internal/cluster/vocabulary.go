package cluster

import (
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/labels"
)

// A vocabulary is what some rules can see of labels: the keys that they name, each with the values
// that they name. A key whose every value matters has a nil set.
type vocabulary map[string]map[string]bool

// unnamed stands for any value that no rule names. No label can have it.
const unnamed = "\x00"

func (v vocabulary) learn(s labels.Selector) {
	for _, r := range s {
		values, known := v[r.Key]
		if r.Operator == labels.Gt || r.Operator == labels.Lt {
			values = nil
		} else if !known {
			values = map[string]bool{}
		}
		if v[r.Key] = values; values != nil {
			for _, value := range r.Values {
				values[value] = true
			}
		}
	}
}

// reduce returns labels that the rules cannot tell from the given ones, and that are the same for all such.
func (v vocabulary) reduce(all map[string]string) map[string]string {
	seen := map[string]string{}
	for key, value := range all {
		if values, known := v[key]; known && (values == nil || values[value]) {
			seen[key] = value
		} else if known {
			seen[key] = unnamed
		}
	}
	return seen
}

// fingerprint returns a text that is the same only for equal labels.
func fingerprint(of map[string]string) string {
	pairs := make([]string, 0, len(of))
	for key, value := range of {
		pairs = append(pairs, strconv.Itoa(len(key))+" "+strconv.Itoa(len(value))+" "+key+value)
	}
	slices.Sort(pairs)
	return strings.Join(pairs, "")
}

// cached returns the value of a key, which it creates on first use.
func cached[K comparable, V any](cache map[K]V, key K, create func() V) V {
	value, seen := cache[key]
	if !seen {
		value = create()
		cache[key] = value
	}
	return value
}
