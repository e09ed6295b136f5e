package kube

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/labels"
)

type volume struct {
	PersistentVolumeClaim *struct{ ClaimName string }
}

// volumeSpec is what is read of the spec of a PersistentVolume, or of a claim of one.
type volumeSpec struct {
	NodeAffinity                 struct{ Required *nodeSelector }
	VolumeName, StorageClassName string
	AccessModes                  []string
}

// A topologyTerm is one of the allowedTopologies of a StorageClass.
type topologyTerm struct{ MatchLabelExpressions labels.Selector }

// A storage is what is kept of a PersistentVolume, a claim or a StorageClass.
type storage struct {
	demands       []Demand
	volume, class string // of a claim
	oneNode       bool   // only the pods of one node can mount the claim
}

func newStorage(o *Object) *storage {
	s := &storage{volume: o.Spec.VolumeName, class: o.Spec.StorageClassName, oneNode: slices.Equal(o.Spec.AccessModes, []string{"ReadWriteOnce"})}
	if required := o.Spec.NodeAffinity.Required; required != nil {
		s.demands = append(s.demands, Demand{Kind: "volume's node affinity", Terms: required.terms()})
	}
	for _, keys := range [][2]string{{Zone, BetaZone}, {Region, BetaRegion}} {
		if value := cmp.Or(o.Metadata.Labels[keys[0]], o.Metadata.Labels[keys[1]]); value != "" && o.Kind == "PersistentVolume" {
			values := strings.Split(value, "__")
			unlabelled := labels.Selector{lacks(Zone), lacks(BetaZone), lacks(Region), lacks(BetaRegion)} // the scheduler lets such a node pass
			s.demands = append(s.demands, Demand{Kind: "volume's zone", Terms: []labels.Selector{{is(keys[0], values...)}, {is(keys[1], values...)}, unlabelled}})
		}
	}
	if len(o.AllowedTopologies) > 0 {
		allowed := Demand{Kind: "storage class's topology"}
		for _, t := range o.AllowedTopologies {
			var term labels.Selector
			for _, r := range t.MatchLabelExpressions {
				term = append(term, is(r.Key, r.Values...))
			}
			allowed.Terms = append(allowed.Terms, term)
		}
		s.demands = append(s.demands, allowed)
	}
	return s
}

func lacks(key string) labels.Requirement {
	return labels.Requirement{Key: key, Operator: labels.DoesNotExist}
}

func (s *podSpec) claimNames() (names []string) {
	for _, v := range s.Volumes {
		if v.PersistentVolumeClaim != nil {
			names = append(names, v.PersistentVolumeClaim.ClaimName)
		}
	}
	return names
}

// storages are the listed ones, by kind and full name.
type storages map[string]*storage

func (s storages) find(kind, namespace, name string) *storage {
	return s[kind+"/"+(&Metadata{Name: name, Namespace: namespace}).FullName()]
}

// loads returns the pods of an entry, with what their volumes ask of a node. Home is the node that they run on, or nil.
// Each pod of a StatefulSet whose claims are listed is a load of its own.
func (s storages) loads(e *entry, home *Node) (loads []Load) {
	rest := e.Load
	for ; rest.Count > 0; rest.Count-- {
		var own []string
		for _, t := range e.claimTemplates {
			own = append(own, t.Metadata.Name+"-"+e.Name+"-"+strconv.Itoa(len(loads)))
		}
		if own == nil || s.find("PersistentVolumeClaim", e.Namespace, own[0]) == nil {
			break
		}
		one := e.Load
		one.Count = 1
		s.mount(&one, append(own, e.claimNames...), home)
		loads = append(loads, one)
	}
	if rest.Count == 0 {
		return loads
	}
	s.mount(&rest, e.claimNames, home)
	rest.Disks += len(e.claimTemplates)
	for _, t := range e.claimTemplates {
		if class := s.find("StorageClass", "", t.Spec.StorageClassName); class != nil {
			rest.Volumes = append(rest.Volumes, class.demands...)
		}
		// The volumes of a manifest are yet to be made, wherever its pods go. Those of a set from a cluster are somewhere.
		rest.UnknownVolume = rest.UnknownVolume || e.UID != "" && loads == nil
	}
	return append(loads, rest)
}

func (s storages) mount(load *Load, claims []string, home *Node) {
	load.Disks = len(claims)
	for _, name := range claims {
		claim := s.find("PersistentVolumeClaim", load.Namespace, name)
		var volume *storage
		if claim != nil {
			volume = s.find("PersistentVolume", "", claim.volume)
			if claim.oneNode {
				load.Mounts = append(load.Mounts, load.Space()+"/"+name)
			}
		}
		switch {
		case volume != nil && len(volume.demands) > 0:
			load.Volumes = append(load.Volumes, volume.demands...)
		case home != nil:
			load.Volumes = append(load.Volumes, stayInZone(home, volume != nil))
			// Where there are no zones, it may well be a disk of that node.
			load.UnknownVolume = load.UnknownVolume || volume == nil && home.Labels[Zone] == "" && home.Labels[BetaZone] == ""
		case claim != nil && claim.volume == "": // it is yet to be made
			if class := s.find("StorageClass", "", claim.class); class != nil {
				load.Volumes = append(load.Volumes, class.demands...)
			}
		case volume == nil:
			load.UnknownVolume = true
		}
	}
}

// stayInZone keeps a pod in the zone of its node. If its volume is listed and names no zone, that is only a precaution.
func stayInZone(home *Node, isPrecaution bool) Demand {
	term := labels.Selector{lacks(Zone)}
	if zone, has := home.Labels[Zone]; has {
		term = labels.Selector{is(Zone, zone)}
	} else if zone, has := home.Labels[BetaZone]; has {
		term = labels.Selector{is(BetaZone, zone)}
	}
	return Demand{Kind: "volume's zone", Terms: []labels.Selector{term}, Tightened: isPrecaution}
}
