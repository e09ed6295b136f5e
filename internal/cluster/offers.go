package cluster

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/quantity"
)

// columns has the short name that a catalogue may give the column of a label that Kubernetes defines.
// A type with such a column is offered only in the pools that agree with it.
var columns = map[string]string{kube.Arch: "arch", kube.BetaArch: "arch", kube.OS: "os", kube.BetaOS: "os",
	kube.Zone: "zone", kube.BetaZone: "zone", kube.Region: "region", kube.BetaRegion: "region"}

// architectures has Kubernetes' names for those that vendors spell otherwise.
var architectures = map[string]string{"x86_64": "amd64", "x86-64": "amd64", "x64": "amd64", "aarch64": "arm64"}

// label returns an offer's value of a label of nodes, and whether it has a column for it. An empty value is no label.
func (m *market) label(o *offer, key string) (value string, given bool) {
	if key == kube.InstanceType || key == kube.BetaInstanceType {
		if m.ownNodes {
			return o.instanceType, true
		}
		return o.Name, o.Name != ""
	} else if _, isSize := kube.ResourceNamed(key); isSize && !strings.Contains(key, "/") || slices.Contains(m.resources, key) {
		return "", false
	}
	if value, given = o.Labels[key]; !given && columns[key] != "" {
		value, given = o.Labels[columns[key]]
	}
	switch columns[key] {
	case "arch":
		value = cmp.Or(architectures[strings.ToLower(value)], strings.ToLower(value))
	case "os":
		value = strings.ToLower(value)
	}
	return value, given && (value != "" || columns[key] == "")
}

// gives reports whether the offers have a column for a label.
func (m *market) gives(key string) bool {
	return cached(m.given, key, func() bool {
		return m.ownNodes && (key == kube.InstanceType || key == kube.BetaInstanceType) || slices.ContainsFunc(m.offers, func(o *offer) bool {
			_, given := m.label(o, key)
			return given
		})
	})
}

// A supplier makes the types of new nodes.
type supplier struct {
	*model
	all       []*pool
	keys      []string        // the labels that offers give and that matter
	setKeys   [][]string      // those that each DaemonSet selects on
	archs     map[string]bool // of today's nodes, where known
	anyArch   bool
	resources map[string]kube.Resources // the least that today's nodes of each instance type have
	merged    map[typeKey]*nodeType
}

type typeKey struct {
	site  *site
	offer *offer
	rooms string
}

func (m *model) addNewTypes() error {
	if m.market.ownNodes && !m.moreNodes {
		return nil
	}
	poolKeys := m.poolKeys()
	pools, s := m.pools(poolKeys), m.newSupplier()
	if len(pools)*len(m.market.offers) > MaxTypes {
		return pastLimit(MaxTypes, "pairs of a pool and a type", "select fewer types")
	}
	m.supplier, s.all = s, pools
	for _, p := range pools {
		s.supply(p)
	}
	if len(m.market.named) == 0 {
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(poolKeys)) {
		if (strings.Contains(key, "/instance-") || strings.Contains(key, "/machine-")) && !m.market.gives(key) {
			m.report(caveat.TypeLabel.At(m.Name, 0).About(strconv.Quote(key)))
		}
	}
	return nil
}

func (m *model) newSupplier() *supplier {
	s := &supplier{model: m, archs: map[string]bool{}, resources: map[string]kube.Resources{}, merged: map[typeKey]*nodeType{}}
	s.keys = slices.AppendSeq([]string{kube.InstanceType, kube.Arch, kube.OS, kube.Zone, kube.Region}, maps.Keys(m.seen))
	for _, set := range m.Cluster.DaemonSets {
		s.setKeys = append(s.setKeys, keysOf(set.Rules))
		s.keys = append(s.keys, keysOf(set.Rules)...)
	}
	slices.Sort(s.keys)
	s.keys = slices.DeleteFunc(slices.Compact(s.keys), func(key string) bool { return !m.market.gives(key) })
	for i := range m.Cluster.Nodes {
		node := &m.Cluster.Nodes[i]
		s.resources[node.InstanceType] = kube.Least(node.Allocatable, cached(s.resources, node.InstanceType, func() kube.Resources { return node.Allocatable }))
		s.archs[s.archOf(node)] = true
	}
	delete(s.archs, "")
	// Types ask for another architecture by its column, or by leaving none of today's.
	for label := range m.Rule.Types {
		s.anyArch = s.anyArch || strings.EqualFold(label, "arch") || columns[label] == "arch"
	}
	s.anyArch = s.anyArch || len(m.Rule.Types) > 0 && !slices.ContainsFunc(m.market.offers, func(o *offer) bool {
		arch, _ := m.market.label(o, kube.Arch)
		return s.archs[arch]
	})
	return s
}

// archOf returns a node's architecture, by its label or else by its type, or "".
func (s *supplier) archOf(node *kube.Node) string {
	arch := cmp.Or(node.Labels[kube.Arch], node.Labels[kube.BetaArch])
	if o := s.market.named[node.InstanceType]; arch == "" && o != nil {
		arch, _ = s.market.label(o, kube.Arch)
	}
	return arch
}

// supply adds the types that can be had in a pool.
func (s *supplier) supply(p *pool) {
	offers, archs, first := s.market.offers, map[string]bool{}, map[string]string{}
	for _, i := range p.nodes {
		node := &s.Cluster.Nodes[i]
		if size := s.market.ofNode[i]; s.market.ownNodes && !size.leftOut && !slices.Contains(offers, size) {
			offers = append(offers, size)
		}
		archs[s.archOf(node)], first = true, node.Labels
	}
	if delete(archs, ""); len(archs) == 0 {
		archs = s.archs
	}
	for _, o := range offers {
		if s.excludes(o) {
			continue
		}
		isForeign := func(key string) bool {
			value, given := s.market.label(o, key)
			return given && first[key] != "" && first[key] != value
		}
		if arch, given := s.market.label(o, kube.Arch); given && len(archs) > 0 && !s.anyArch && !archs[arch] ||
			isForeign(kube.OS) || isForeign(kube.Zone) || isForeign(kube.Region) {
			continue
		}
		labels, taints := s.labelsOf(p, o), taintsOf(p, o)
		crew := s.crew(p, labels, taints, s.setKeys)
		side := func(disks kube.Resources, daemons room) room {
			whole := s.market.whole(o, s.others(o, p, disks))
			if !whole.holds(daemons.size[:len(o.usable.size)]) {
				whole.pods = 0
			}
			return whole.less(daemons)
		}
		t := &nodeType{name: o.Name, price: o.Price, offer: o, room: side(p.smallest, crew.most), easy: side(p.largest, crew.least)}
		if t.easy.pods <= 0 {
			continue
		} else if !s.moreNodes { // the packing rests on no guess while it can do without
			clear(t.room.size[len(s.market.base.Capacity):])
		}
		t.site = s.site(labels, taints, crew.daemons, crew.sure)
		t = cached(s.merged, typeKey{t.site, o, t.room.key() + t.easy.key()}, func() *nodeType { return s.types[s.addType(t)] })
		t.pools = append(t.pools, p)
	}
}

const disk = "ephemeral-storage"

// others returns what a new node has of the resources that the catalogue lacks. Its disk comes with its
// pool, and its devices with its type, in a pool that is set up for them.
func (s *supplier) others(o *offer, p *pool, ofPool kube.Resources) kube.Resources {
	if len(s.market.resources) == len(o.Capacity) {
		return nil
	}
	others := kube.Resources{}.Raise(s.resources[o.Name])
	maps.DeleteFunc(others, func(name string, _ quantity.Quantity) bool { return p.largest[name].IsZero() })
	others[disk] = ofPool[disk]
	return others
}

func taintsOf(p *pool, o *offer) []kube.Taint {
	return kube.Hard(slices.Concat(p.taints, kube.ParseTaints(o.Labels["taints"])))
}

// labelsOf returns those of a new node, whose name no rule can know.
func (s *supplier) labelsOf(p *pool, o *offer) map[string]string {
	labels := map[string]string{kube.Hostname: unnamed, kube.NameField: unnamed}
	maps.Copy(labels, p.labels)
	for _, key := range s.keys {
		if value, given := s.market.label(o, key); given && value == "" {
			delete(labels, key)
		} else if given {
			labels[key] = value
		}
	}
	return labels
}
