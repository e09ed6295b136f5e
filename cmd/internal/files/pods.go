package files

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/internal/input/size"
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

// isWatch reports whether a row is the event of a watch that is to be followed. A jq program says itself what an event means.
func isWatch(members []member, o *Options) bool {
	return o.Live && o.JQ == "" && memberNamed(members, "type") != nil && memberNamed(outline(memberNamed(members, "object")), "kind") != nil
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
	source     *document
	options    *Options
	dimensions []string
	cluster    *kube.Cluster
	inventory  kube.Inventory
	files      []string
	isWatch    bool
	faults     []placedFault
	// loads and bad are what is still to be returned of cluster.Loads and of faults.
	loads []kube.Load
	bad   []placedFault
}

type placedFault struct {
	kube.Place
	err error
}

func newPods(d *document, isWatch bool) (_ format, err error) {
	p := &pods{source: d, options: d.options, isWatch: isWatch}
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
		switch fault, isBad := errors.AsType[*table.RowError](err); {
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
	p.addDimensions()
	p.tell()
	if c := p.cluster; len(c.Loads)+len(p.faults)+c.Finished+c.Daemons+c.Deleted == 0 {
		return fmt.Errorf("%s has no pod, and no workload with replicas; add them, as in kubectl get nodes,pods -A -o json", p.source.Name)
	}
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
		return nil, 0, d.RowError(e.line, err)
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
	for _, name := range offered {
		name, _ = kube.ResourceNamed(name)
		if !slices.Contains(p.dimensions, name) && p.cluster.Asks(name) && (name != kube.Pods || len(p.options.Offered) > 0) {
			p.dimensions = append(p.dimensions, name)
		}
	}
}

// tell enters in the account what was read and what was left out.
func (p *pods) tell() {
	c, name, o := p.cluster, p.source.Name, p.options
	o.AddRead("the pods' requests of "+strings.Join(p.dimensions, ", "), o.Origin)
	leaveOut := func(what string, count int) {
		if o.LeaveOut(what, int64(count), 0); count > 0 {
			o.Notef("%s: left out %s: %d", name, what, count)
		}
	}
	leaveOut("finished pods", c.Finished)
	leaveOut("earlier states of objects that appear again", c.Replaced)
	leaveOut("deleted objects", c.Deleted)
	leaveOut("workloads whose own pods are listed", c.Controllers)
	o.LeaveOut("pods of DaemonSets", int64(c.Daemons), 0)
	for _, count := range c.Others {
		o.LeaveOut("objects that add no pod", int64(count), 0)
	}
	p.report(c)
	for _, dimension := range p.dimensions {
		if len(c.Loads) > 0 && !c.Asks(dimension) {
			o.Notef("%s: no pod asks for %s, so it is 0", name, table.Show(dimension))
		}
	}
}

// report tells of all that the rows leave out of a cluster.
func (p *pods) report(c *kube.Cluster) {
	dimensions := slices.Clone(p.dimensions)
	for _, load := range c.Loads {
		if p.options.AnyResource {
			dimensions = append(dimensions, load.Request.Uncounted(dimensions)...)
		}
	}
	for _, f := range c.Findings(p.source.Name, dimensions) {
		if p.options.Live {
			f = f.Times(0) // an object may come many times
		}
		p.options.Report(f)
	}
}

func (p *pods) rewind() { p.loads, p.bad = p.cluster.Loads, p.faults }

func (p *pods) names() []string { return p.dimensions }

func (p *pods) measures() []size.Measure {
	measures := make([]size.Measure, len(p.dimensions))
	for d, name := range p.dimensions {
		if name == "memory" || name == "ephemeral-storage" {
			measures[d] = size.Bytes
		}
	}
	return measures
}

func (p *pods) next(row *Row) error {
	if p.cluster == nil {
		return p.nextLive(row)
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
	p.loads, row.File = p.loads[1:], p.files[load.File]
	p.fill(row, load)
	return nil
}

func (p *pods) fill(row *Row, load *kube.Load) {
	dimensions := p.dimensions
	if row.Names = nil; p.options.AnyResource {
		if more := load.Request.Uncounted(dimensions); more != nil {
			dimensions = slices.Concat(dimensions, more)
			row.Names = dimensions
		}
	}
	key, _ := podKey(load, p.options.KeyColumn)
	row.Record = stream.Record{Sizes: load.Request.AppendSize(row.Sizes[:0], dimensions), Dims: len(dimensions), Count: load.Count}
	row.Line, row.Key = load.Line, append(row.Key[:0], key...)
}

// nextLive judges one object by itself.
func (p *pods) nextLive(row *Row) error {
	object, line, err := nextObject(p.source)
	if err != nil {
		return err
	}
	*row = Row{File: p.source.Name, Line: line}
	switch {
	case !p.isWatch:
	case object.Event == "BOOKMARK":
		return nil
	case object.Event == "ERROR":
		return p.source.Fatalf(line, "the watch failed with %q; start the pipe again", object.Failure)
	case object.Kind != "Pod":
		return p.source.Fatalf(line, "the event's object is of the kind %q; --follow takes a watch of pods", object.Kind)
	default:
		row.Pod, row.Added = object.Metadata.FullName(), object.Event == "ADDED"
	}
	var alone kube.Inventory
	alone.Add(object, kube.Place{Line: line}, false)
	c := alone.Cluster()
	p.report(c)
	if c.Daemons > 0 {
		p.options.Report(caveat.Daemons.At(row.File, line, "room on each").Times(0))
	}
	if len(c.Loads) > 0 {
		p.fill(row, &c.Loads[0])
	}
	return nil
}

// IsWatch reports whether the rows are the events of a watch, as kubectl prints them with --output-watch-events.
func (r *Reader) IsWatch() bool {
	p, ok := r.format.(*pods)
	return ok && p.isWatch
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
