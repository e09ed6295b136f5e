package files

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"stowage/internal/input/kube"
	"stowage/internal/input/table"
	"stowage/stream"
)

func isPod(members []member) bool {
	if kind := memberNamed(members, "kind"); kind != nil {
		return unquote(kind) == "Pod" && memberNamed(members, "spec") != nil
	}
	// The API server leaves the kind out of the items of a list.
	spec := outline(memberNamed(members, "spec"))
	return memberNamed(members, "metadata") != nil && memberNamed(members, "status") != nil && memberNamed(spec, "containers") != nil
}

// isKubernetes reports whether a row is a Kubernetes object, or a watch's event. One that is no pod
// is the user's own object if the options pick paths in it.
func isKubernetes(members []member, o *Options) bool {
	if object := memberNamed(members, "object"); object != nil && memberNamed(members, "type") != nil {
		members = outline(object)
	}
	if isPod(members) {
		return true
	}
	_, err := podResources(o)
	return memberNamed(members, "apiVersion") != nil && memberNamed(members, "kind") != nil && memberNamed(members, "metadata") != nil &&
		(err == nil || len(o.Columns) == 0) && o.CountColumn == ""
}

// podKey returns one of a pod's columns of text.
func podKey(load *kube.Load, column string) (text string, known bool) {
	switch column {
	case "":
		return "", true
	case nameColumn:
		return load.FullName(), true
	case "namespace":
		return cmp.Or(load.Namespace, "default"), true
	case "node":
		return load.Node, true
	}
	label, known := strings.CutPrefix(column, "labels.")
	return load.Labels[label], known
}

// podResources returns the resources that the options ask for. It refuses a name that
// Kubernetes does not know, which would be 0 for every pod.
func podResources(o *Options) ([]string, error) {
	names := slices.Clone(o.wanted())
	if len(names) == 0 {
		if names = []string{"cpu", "memory"}; o.Dims != 0 && o.Dims != len(names) {
			return nil, errors.New("pods ask for several resources; name them, as in --capacity cpu=16,memory=64Gi")
		}
	}
	for i, name := range names {
		var known bool
		if names[i], known = kube.ResourceNamed(name); !known {
			return nil, fmt.Errorf("%s is not a resource of pods: use cpu, memory, ephemeral-storage, pods, gpu, or a full name such as nvidia.com/gpu", table.Show(name))
		}
	}
	return names, nil
}

// pods reads Kubernetes objects. It takes them all in before it gives the first row, since a later
// one may be the same pod again, its owner or its node. Only live input is passed on as it comes.
type pods struct {
	source      *document
	options     *Options
	dimensions  []string
	cluster     *kube.Cluster
	inventory   kube.Inventory
	files       []string
	toldDaemons bool
	faults      []placedFault
	// loads and bad are what is still to be returned of cluster.Loads and of faults.
	loads []kube.Load
	bad   []placedFault
}

type placedFault struct {
	kube.Place
	err error
}

func newPods(d *document) (_ format, err error) {
	p := &pods{source: d, options: d.options}
	if p.dimensions, err = podResources(p.options); err == nil {
		err = p.checkColumns()
	}
	if err != nil {
		return nil, d.Fatalf(d.sampled[0].line, "%w", err)
	}
	return p, nil
}

// absorb takes in the objects of one file.
func (p *pods) absorb(d *document) error {
	at := kube.Place{File: len(p.files)}
	p.files = append(p.files, d.Name)
	for {
		object, line, err := nextObject(d)
		at.Line = line
		switch fault, isBad := errors.AsType[*RowError](err); {
		case isBad:
			p.faults = append(p.faults, placedFault{kube.Place{File: at.File, Line: fault.Line}, fault})
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		default:
			p.inventory.Add(object, at, d.nesting == eachWrapped)
		}
	}
}

// finish adds the objects up, once all files have been absorbed.
func (p *pods) finish() error {
	p.cluster, p.inventory = p.inventory.Cluster(), kube.Inventory{}
	if c := p.cluster; len(c.Loads)+len(p.faults)+c.Finished+c.Daemons+c.Deleted == 0 {
		p.tellLeftOut()
		return fmt.Errorf("%s has no pod, and no workload with replicas; add them, as in kubectl get nodes,pods -A -o json", p.source.Name)
	}
	p.addDimensions()
	p.tell()
	p.rewind()
	return nil
}

func (p *pods) checkColumns() error {
	if _, known := podKey(new(kube.Load), p.options.KeyColumn); !known {
		return fmt.Errorf("pods have no column %s: use name, namespace, node or labels.KEY", table.Show(p.options.KeyColumn))
	}
	if p.options.CountColumn != "" {
		return errors.New("pods have no column of counts")
	}
	return nil
}

func nextObject(d *document) (*kube.Object, int64, error) {
	e, err := d.element()
	if err != nil {
		return nil, 0, err
	}
	object, err := kube.Parse(e.text)
	if err != nil {
		return nil, 0, &RowError{d.Name, e.line, err}
	}
	return object, e.line, nil
}

// addDimensions adds the resources that some pod asks for and that the bins have, where no flag
// names the dimensions. The bins are a catalogue's types, or else the nodes.
func (p *pods) addDimensions() {
	if len(p.options.wanted()) > 0 || p.options.Dims != 0 {
		return
	}
	offered := slices.Clone(p.options.Offered)
	if len(offered) == 0 {
		for _, node := range p.cluster.Nodes {
			offered = slices.AppendSeq(offered, maps.Keys(node.Allocatable))
		}
		slices.Sort(offered)
	}
	asked := slices.Collect(maps.Keys(p.cluster.Asked()))
	for _, name := range offered {
		name, _ = kube.ResourceNamed(name)
		covers := func(resource string) bool { return kube.Covers(name, resource) }
		if !slices.Contains(p.dimensions, name) && (slices.ContainsFunc(asked, covers) || name == kube.Pods && len(p.options.Offered) > 0) {
			p.dimensions = append(p.dimensions, name)
		}
	}
}

func (p *pods) tellLeftOut() {
	c, name, notef := p.cluster, p.source.Name, p.options.Notef
	for _, left := range []struct {
		count int
		what  string
	}{
		{c.Finished, "the pods that have finished"},
		{c.Replaced, "earlier states of objects that appear again"},
		{c.Deleted, "the objects that were deleted"},
		{c.Controllers, "the workloads whose own pods are listed"},
		{c.Others["CronJob"], "the CronJobs, which hold no room between their runs"},
		{c.Others["HorizontalPodAutoscaler"], "the autoscalers, which may add replicas"},
	} {
		if left.count > 0 {
			notef("%s: left out %s: %d", name, left.what, left.count)
		}
	}
	for _, kind := range c.Unread {
		notef("%s: left out the objects of the kind %s, whose pods are not known; list those, as in kubectl get pods -o json", name, table.Show(kind))
	}
}

// tell notes what was left out, and where the dimensions and the pods' requests differ.
func (p *pods) tell() {
	c, name, notef := p.cluster, p.source.Name, p.options.Notef
	p.tellLeftOut()
	p.options.tellRead("the pods' requests of " + strings.Join(p.dimensions, ", "))
	others := 0
	for _, count := range c.Others {
		others += count
	}
	p.options.LeaveOut("finished pods", int64(c.Finished), 0)
	p.options.LeaveOut("pods of DaemonSets", int64(c.Daemons), 0)
	p.options.LeaveOut("repeated or deleted objects", int64(c.Replaced+c.Deleted), 0)
	p.options.LeaveOut("objects that add no pod", int64(c.Controllers+others), 0)
	asked := c.Asked()
	resources := slices.Sorted(maps.Keys(asked))
	for _, resource := range resources {
		if !slices.ContainsFunc(p.dimensions, func(dimension string) bool { return kube.Covers(dimension, resource) }) {
			notef("%s: ignored %s, which is no dimension; name it in the capacity or the catalogue to count it. Pods that ask for it: %d",
				name, table.Show(resource), asked[resource])
		}
	}
	for _, dimension := range p.dimensions {
		if dimension != kube.Pods && len(c.Loads) > 0 && !slices.ContainsFunc(resources, func(resource string) bool { return kube.Covers(dimension, resource) }) {
			notef("%s: no pod asks for %s, so it is 0", name, table.Show(dimension))
		}
	}
}

func (p *pods) rewind() { p.loads, p.bad = p.cluster.Loads, p.faults }

func (p *pods) names() []string { return p.dimensions }

func (p *pods) measures() []table.Measure {
	measures := make([]table.Measure, len(p.dimensions))
	for d, name := range p.dimensions {
		if name == "memory" || name == "ephemeral-storage" {
			measures[d] = table.Bytes
		}
	}
	return measures
}

func (p *pods) next(row *Row) error {
	for p.cluster == nil && len(p.loads) == 0 {
		object, line, err := nextObject(p.source)
		if err != nil {
			return err
		}
		var alone kube.Inventory
		alone.Add(object, kube.Place{Line: line}, false)
		p.files, p.loads = []string{p.source.Name}, alone.Cluster().Loads
		if object.IsDaemon() && !p.toldDaemons {
			p.toldDaemons = true
			p.options.Notef("%s:%d: the pods of DaemonSets are not sent; the rule's reserve should stand for them", p.source.Name, line)
		}
	}
	if len(p.bad) > 0 && (len(p.loads) == 0 || cmp.Or(cmp.Compare(p.bad[0].File, p.loads[0].File), cmp.Compare(p.bad[0].Line, p.loads[0].Line)) < 0) {
		fault := p.bad[0].err
		p.bad = p.bad[1:]
		return fault
	}
	if len(p.loads) == 0 {
		return io.EOF
	}
	load := &p.loads[0]
	p.loads = p.loads[1:]
	key, _ := podKey(load, p.options.KeyColumn)
	row.Record = stream.Record{Sizes: load.Request.AppendSize(row.Sizes[:0], p.dimensions), Dims: len(p.dimensions), Count: load.Count}
	row.File, row.Line, row.Key = p.files[load.File], load.Line, append(row.Key[:0], key...)
	return nil
}

// Cluster returns what a file of Kubernetes objects holds beside the rows, or nil for any other file.
func (r *Reader) Cluster() *kube.Cluster {
	f := r.format
	if g, ok := f.(*grouping); ok {
		f = g.format
	}
	if p, ok := f.(*pods); ok {
		return p.cluster
	}
	return nil
}

// Rewind starts the rows of a [Reader.Cluster] again. It reports false if that cannot be done.
func (r *Reader) Rewind() bool {
	p, ok := r.format.(*pods)
	if ok && p.cluster != nil {
		p.rewind()
	}
	return ok && p.cluster != nil
}
