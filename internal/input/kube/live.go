package kube

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
)

// Matters reports whether an object can change an answer or its caveats.
func (o *Object) Matters() bool {
	return o.isRead() || o.hidesPods || slices.Contains(warnedOf, o.Kind)
}

func (o *Object) isRead() bool {
	return o.Kind == "Pod" || o.Kind == "Node" || o.Kind == "Namespace" || o.isStorage() || o.isWorkload()
}

// warnedOf are the kinds that [Cluster.Findings] counts.
var warnedOf = []string{"CronJob", "HorizontalPodAutoscaler", "LimitRange"}

// Reduce returns a text from which [Parse] reads all that matters of o, and which has nothing else.
// It takes the text that o was parsed from, without the event around it.
func (o *Object) Reduce(text []byte) ([]byte, error) {
	kind, _ := json.Marshal(o.Kind)
	if !o.isRead() { // its members may be of any type
		metadata, _ := json.Marshal(o.Metadata)
		spec := "{}"
		if o.hidesPods {
			spec = `{"replicas":0}`
		}
		return Prune(slices.Concat([]byte(`{"kind":`), kind, []byte(`,"metadata":`), metadata, []byte(`,"spec":`+spec+"}")))
	}
	// Parse may have told the kind from the other members.
	return Prune(slices.Concat([]byte(`{"kind":`), kind, []byte(","), text[slices.Index(text, '{')+1:]))
}

// An Entry is what a [Keeper] keeps of an object. It never changes.
type Entry struct {
	*entry
	shape *shape
}

// A shape is what the pods of one workload have in common, beside their rules.
type shape struct {
	Metadata
	Request Resources
}

// A Keeper is an [Inventory] for a cluster that changes. Each object is read once, into an entry that
// shares what it can with the others. The zero value is ready. It is not safe for concurrent use.
type Keeper struct {
	scratch Inventory
	shapes  map[[sha256.Size]byte]*shape
	inUse   int // rules and shapes, when the others were last dropped
}

// Keep returns the entry of an object.
func (k *Keeper) Keep(o *Object) Entry {
	if k.shapes == nil {
		k.shapes = map[[sha256.Size]byte]*shape{}
	}
	k.scratch.Add(o, 0, true)
	e := k.scratch.entries[0]
	k.scratch.entries = k.scratch.entries[:0]
	clear(k.scratch.places)

	s := &shape{Metadata{Namespace: e.Namespace, Labels: e.Labels, OwnerReferences: e.OwnerReferences}, e.Request}
	text, _ := json.Marshal(s) // it has only strings and amounts
	key := sha256.Sum256(text)
	s = cmp.Or(k.shapes[key], s)
	k.shapes[key], e.Namespace, e.Labels, e.OwnerReferences, e.Request = s, s.Namespace, s.Labels, s.OwnerReferences, s.Request
	return Entry{e, s}
}

// Cluster adds up all the entries that are still wanted. Their order does not matter: it sorts them as kubectl does.
// Twins are the pods and nodes that have the name of another, which no cluster allows.
func (k *Keeper) Cluster(entries []Entry) (_ *Cluster, twins []string) {
	v := Inventory{entries: make([]*entry, len(entries))}
	for i, e := range entries {
		v.entries[i] = e.entry
	}
	slices.SortFunc(v.entries, func(a, b *entry) int {
		if a.Namespace != b.Namespace {
			return cmp.Compare(a.Namespace, b.Namespace)
		} else if a.Name != b.Name {
			return cmp.Compare(a.Name, b.Name)
		}
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.UID, b.UID))
	})
	if len(k.shapes)+len(k.scratch.rules) > 2*k.inUse {
		k.dropUnused(entries)
	}
	return v.Cluster(), twinsOf(v.entries)
}

// twinsOf takes sorted entries.
func twinsOf(entries []*entry) (twins []string) {
	last := new(entry)
	for _, e := range entries {
		if e.kind != "Pod" && e.kind != "Node" || e.Name == "" || e.finished {
			continue
		}
		if e.kind == last.kind && e.Namespace == last.Namespace && e.Name == last.Name {
			twins = append(twins, fmt.Sprintf("the %s %q has the uids %q and %q", e.kind, path.Join(e.Namespace, e.Name), last.UID, e.UID))
		}
		last = e
	}
	return twins
}

func (k *Keeper) dropUnused(entries []Entry) {
	shapes, rules := map[*shape]bool{}, map[*Rules]bool{}
	for _, e := range entries {
		shapes[e.shape], rules[e.Rules] = true, true
	}
	maps.DeleteFunc(k.shapes, func(_ [sha256.Size]byte, s *shape) bool { return !shapes[s] })
	maps.DeleteFunc(k.scratch.rules, func(_ string, r *Rules) bool { return !rules[r] })
	k.inUse = len(k.shapes) + len(k.scratch.rules)
}
