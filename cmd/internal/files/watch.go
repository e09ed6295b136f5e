package files

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"stowage/internal/input/kube"
	"stowage/quantity"
)

// maxEventBytes is above the largest object that Kubernetes stores.
const maxEventBytes = 8 << 20

// A Watch reads the output of kubectl get pods --watch --output-watch-events -o json.
type Watch struct {
	// Dimensions are the resources in a Size.
	Dimensions []string

	name    string
	options Options
	events  *json.Decoder
	count   int64
	noted   bool // that daemons are left out
}

// A PodEvent is a pod's latest state.
type PodEvent struct {
	Name  string // with the namespace
	Added bool   // the watch tells of it for the first time
	Key   string // its KeyColumn
	// Size is nil if the pod is gone, has finished, or comes with its node.
	Size []quantity.Quantity
}

type watchEvent struct {
	Type   string
	Object struct{ Kind, Message string }
}

// Watch returns the events of the input if it is a watch. If it is not, Watch returns nil
// and leaves the input to be read in another way.
func (in *Input) Watch(o Options) (*Watch, error) {
	if o.JQ != "" { // the program says what an event means
		return nil, nil
	}
	source := in.source
	if in.file != nil {
		source = io.NewSectionReader(in.file, 0, in.size)
	}
	var seen bytes.Buffer
	start := bufio.NewReader(io.TeeReader(io.LimitReader(source, maxEventBytes), &seen))
	var first watchEvent
	opener, _ := start.Peek(1) // a fault shows again in the next read
	isWatch := string(opener) == "{" && json.NewDecoder(start).Decode(&first) == nil && first.Type != "" && first.Object.Kind != ""
	whole := io.MultiReader(&seen, source)
	if in.file == nil {
		in.source = whole
	}
	if !isWatch {
		return nil, nil
	}
	if len(in.others) > 0 || o.GroupBy != "" {
		return nil, fmt.Errorf("%s is a watch of pods, which is followed alone and without --group-by", in.Name)
	}
	dimensions, err := podResources(&o)
	if err == nil {
		err = (&pods{options: &o}).checkColumns()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	return &Watch{Dimensions: dimensions, name: in.Name, options: o, events: json.NewDecoder(whole)}, nil
}

// Next returns the next change to a pod, or io.EOF. After an error the watch cannot go on,
// since a pod would keep a state that it does not have.
func (w *Watch) Next() (PodEvent, error) {
	for {
		w.count++
		change, isChange, err := w.read()
		switch {
		case errors.Is(err, io.EOF):
			return change, io.EOF
		case err != nil:
			return change, fmt.Errorf("%s: event %d: %w", w.name, w.count, err)
		case isChange:
			return change, nil
		}
	}
}

func (w *Watch) read() (change PodEvent, isChange bool, err error) {
	var (
		text  json.RawMessage
		event watchEvent
	)
	if err := w.events.Decode(&text); err != nil {
		return change, false, err
	}
	switch err := json.Unmarshal(text, &event); {
	case err != nil:
		return change, false, err
	case event.Type == "BOOKMARK":
		return change, false, nil
	case event.Type == "ERROR":
		return change, false, fmt.Errorf("the watch failed with %q; start the pipe again", event.Object.Message)
	case event.Object.Kind != "Pod":
		return change, false, fmt.Errorf("its object is of the kind %q; --follow takes a watch of pods", event.Object.Kind)
	}
	pod, err := kube.Parse(text)
	if err != nil {
		return change, false, err
	}
	change = PodEvent{Name: pod.Metadata.FullName(), Added: event.Type == "ADDED"}
	var alone kube.Inventory
	alone.Add(pod, kube.Place{}, false)
	cluster := alone.Cluster()
	if len(cluster.Loads) > 0 {
		load := &cluster.Loads[0]
		change.Key, _ = podKey(load, w.options.KeyColumn)
		change.Size = load.Request.AppendSize(nil, w.Dimensions)
	}
	if cluster.Daemons > 0 && !w.noted {
		w.noted = true
		w.options.Notef("%s: the pods of DaemonSets and static pods are left out, since they come with each node; give the rule a reserve for them", w.name)
	}
	return change, true, nil
}
