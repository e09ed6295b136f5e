package clusters

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
)

// ByUID yields [Cluster.Objects] with a uid in each, which is made of its kind, namespace and name.
func (c *Cluster) ByUID() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for _, object := range c.Objects() {
			var o struct {
				Kind     string
				Metadata struct{ Name, Namespace string }
			}
			_ = json.Unmarshal(object, &o) // it has just been written
			uid := fmt.Sprintf("%s %s %s", o.Kind, o.Metadata.Namespace, o.Metadata.Name)
			if !yield(uid, bytes.Replace(object, []byte(`"metadata":{`), fmt.Appendf(nil, `"metadata":{"uid":%q,`, uid), 1)) {
				return
			}
		}
	}
}
