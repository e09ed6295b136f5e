package files

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// isKubernetes reports whether a row is a Kubernetes object, or a watch's event. One that is no pod
// is the user's own object if the options pick paths in it.
func isKubernetes(members object, o *Options) bool {
	if members.has("type", "object") {
		members = wire.Members(members.get("object"))
	}
	switch kind := members.get("kind"); {
	case kind == nil: // the API server leaves it out of the items of a list
		return members.has("metadata", "status") && object(wire.Members(members.get("spec"))).has("containers")
	case string(kind) == `"Pod"` && members.has("spec"):
		return true
	}
	_, err := podResources(o)
	return members.has("apiVersion", "metadata") && (err == nil || len(o.Columns) == 0) && o.CountColumn == ""
}

// isWatch reports whether a row is the event of a watch that is to be followed. A jq program says itself what an event means.
func isWatch(members object, o *Options) bool {
	return o.Live && o.JQ == "" && members.has("type") && object(wire.Members(members.get("object"))).has("kind")
}

// podKey returns one of a pod's columns of text.
func podKey(load *kube.Load, column string) (text string, known bool) {
	switch column {
	case "":
		return "", true
	case nameColumn:
		return load.FullName(), true
	case "namespace":
		return load.Space(), true
	case "node":
		return load.Node, true
	}
	label, known := strings.CutPrefix(column, "labels.")
	return load.Labels[label], known
}

// podResources returns the resources that the options ask for.
func podResources(o *Options) ([]string, error) { return kube.ResourcesNamed(o.Wanted(), o.Dims) }

// pods reads Kubernetes objects. It takes them all in before it gives the first row, since a later
// one may be the same pod again, its owner or its node. Only live input is passed on as it comes.
type pods struct {
	source     *document
	options    *Options
	dimensions []string
	cluster    *kube.Cluster
	inventory  kube.Inventory
	isWatch    bool
	// rows are the loads and the bad rows, in the order of the files. The first given of them have been returned.
	rows  []podRow
	given int
}

// A podRow has the load of an object that is to be packed, or a fault, or neither.
type podRow struct {
	file  string
	line  int64
	load  *kube.Load
	fault error
}

func newPods(d *document, isWatch bool) (_ *format, err error) {
	p := &pods{source: d, options: d.options, isWatch: isWatch}
	p.dimensions, err = podResources(p.options)
	if _, known := podKey(new(kube.Load), p.options.KeyColumn); !known {
		err = fmt.Errorf("pods have no column %s: use name, namespace, node or labels.KEY", table.Show(p.options.KeyColumn))
	} else if p.options.CountColumn != "" {
		err = errors.New("pods have no column of counts")
	}
	if err != nil {
		return nil, d.Fatalf(d.sampled[0].line, "%w", err)
	}
	return &format{Layout: p.layout(), next: p.next, pods: p}, nil
}

// absorb takes in the objects of one file.
func (p *pods) absorb(d *document) error {
	for {
		object, line, err := nextObject(d)
		switch {
		case err == nil:
			p.inventory.Add(object, len(p.rows), d.nesting == eachWrapped)
		case errors.Is(err, io.EOF):
			return nil
		case !errors.As(err, new(*table.RowError)):
			return err
		}
		p.rows = append(p.rows, podRow{file: d.Name, line: line, fault: err})
	}
}

// finish adds the objects up, once all files have been absorbed.
func (p *pods) finish() error {
	p.cluster, p.inventory = p.inventory.Cluster(), kube.Inventory{}
	if len(p.options.Wanted()) == 0 && p.options.Dims == 0 {
		p.dimensions = p.cluster.Dimensions(p.options.Offered)
	}
	p.tell()
	c := p.cluster
	objects, loads := p.rows, c.Loads
	p.rows = nil
	for i, row := range objects {
		if row.fault != nil {
			p.rows = append(p.rows, row)
		}
		for ; len(loads) > 0 && loads[0].Row == i; loads = loads[1:] {
			p.rows = append(p.rows, podRow{file: row.file, line: row.line, load: &loads[0]})
		}
	}
	if len(p.rows)+c.Finished+c.Daemons+c.Deleted == 0 {
		if p.options.KeepsCluster { // the caller will not get it, and it may be the cause
			p.report(c)
		}
		return fmt.Errorf("%s has no pod, and no workload with replicas; add them, as in kubectl get nodes,pods -A -o json", p.source.Name)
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
	if !o.KeepsCluster {
		p.report(c)
	}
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
	for _, f := range append(c.Findings(p.source.Name, dimensions), c.IgnoredRules(p.source.Name)...) {
		if p.options.Live {
			f = f.Times(0) // an object may come many times
		}
		p.options.Report(f)
	}
}

func (p *pods) layout() Layout {
	return Layout{Names: p.dimensions, Units: kube.Units(p.dimensions), Dims: len(p.dimensions)}
}

func (p *pods) next(row *Row) error {
	if p.cluster == nil {
		return p.nextLive(row)
	}
	if p.given == len(p.rows) {
		return io.EOF
	}
	next := p.rows[p.given]
	if p.given++; next.fault == nil {
		row.File, row.Line = next.file, next.line
		p.fill(row, next.load)
	}
	return next.fault
}

func (p *pods) fill(row *Row, load *kube.Load) {
	dimensions := p.dimensions
	if row.Extra = nil; p.options.AnyResource {
		row.Extra = load.Request.Uncounted(dimensions)
		dimensions = append(slices.Clip(dimensions), row.Extra...)
	}
	key, _ := podKey(load, p.options.KeyColumn)
	row.Record = stream.Record{Sizes: load.Request.AppendSize(row.Sizes[:0], dimensions), Dims: len(dimensions), Count: load.Count}
	row.Key = append(row.Key[:0], key...)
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
	alone.Add(object, 0, false)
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
