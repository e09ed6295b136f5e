package jq

import (
	"encoding/json"
	"fmt"
	"math"

	"stowage/internal/input/kube"
)

// podSize is the function `pod_size`: what a pod, or a watch's event of one, asks for of each
// resource that is not 0. It is null for a pod that holds no room of its own.
func podSize(v any, _ []any) any {
	text, err := AppendJSON(nil, v, math.MaxInt) // the meter has measured it
	if err != nil {
		return err
	}
	pod, err := kube.Parse(text)
	switch {
	case err != nil:
		return fmt.Errorf("pod_size: %w", err)
	case pod.Kind != "Pod":
		return fmt.Errorf("pod_size cannot be applied to an object of the kind %.40q", pod.Kind)
	case pod.Event == "DELETED" || pod.Event == "BOOKMARK" || pod.Finished() || pod.IsDaemon():
		return nil
	}
	request, size := pod.Request(), map[string]any{}
	for _, name := range request.Uncounted(nil) {
		size[name] = json.Number(request[name].String())
	}
	return size
}
