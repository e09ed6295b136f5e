package worker

import (
	"slices"
	"strings"
	"sync/atomic"

	"stowage/consumer"
)

// serving returns the check behind /servingz, which says whether to send a worker requests.
//
// Until the worker has once taken up its partitions, it fails as /readyz does, so a rollout
// stops at a worker that cannot. From then on it fails only for what the API needs, so an
// outage of Kafka takes no worker out of a load balancer.
func serving(ready func() (bool, []consumer.Cause)) func() (bool, []consumer.Cause) {
	var started atomic.Bool
	return func() (bool, []consumer.Cause) {
		_, causes := ready()
		// An overdue estimate or a topic's setting is the same for every worker, and must not keep them all out.
		causes = slices.DeleteFunc(causes, func(c consumer.Cause) bool {
			return strings.HasPrefix(c.Subject, "estimates ") || strings.HasPrefix(c.Subject, "topic ")
		})
		if len(causes) == 0 {
			started.Store(true)
		}
		if started.Load() {
			causes = slices.DeleteFunc(causes, func(c consumer.Cause) bool { return c.Subject != "redis" && c.Subject != "worker" })
		}
		return len(causes) == 0, causes
	}
}
