package controlplane

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"

	"stowage/internal/testkit/rig"
)

// A Scoring is how the scheduler ranks the nodes that have room for a pod.
type Scoring string

// LeastAllocated is the scheduler's default, which spreads pods out. MostAllocated packs them.
const (
	LeastAllocated Scoring = "LeastAllocated"
	MostAllocated  Scoring = "MostAllocated"
)

const schedulerConfig = `apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
clientConnection: {kubeconfig: %q, qps: 5000, burst: 5000}
leaderElection: {leaderElect: false}
profiles:
  - pluginConfig:
      - name: NodeResourcesFit
        args: {scoringStrategy: {type: %s, resources: [{name: cpu, weight: 1}, {name: memory, weight: 1}]}}
`

// StartScheduler starts a kube-scheduler, and returns once it knows every object that there is.
// It learns of later ones kind by kind, so it may see a pod before a node that was created first.
func (c *ControlPlane) StartScheduler(scoring Scoring) (*rig.Process, error) {
	config, addr := filepath.Join(c.dir, "scheduler.yaml"), rig.FreeAddr()
	if err := os.WriteFile(config, fmt.Appendf(nil, schedulerConfig, c.Kubeconfig, scoring), 0o600); err != nil {
		return nil, err
	}
	return c.serve("kube-scheduler", "https://"+addr+"/readyz", append(c.listenFlags(addr), "--config="+config,
		"--authentication-kubeconfig="+c.Kubeconfig, "--authorization-kubeconfig="+c.Kubeconfig, "--authentication-skip-lookup")...)
}

// A Verdict is the node of a pod, or else why the scheduler found none.
type Verdict struct{ Node, Refusal string }

// Schedule creates pods one by one, and returns the scheduler's verdict on each. One that it refuses
// is deleted. A spread or an affinity may admit a pod only after another has come, so the refused
// pods are tried again until none of them is bound.
func (c *Client) Schedule(pods [][]byte) (_ []Verdict, err error) {
	verdicts := make([]Verdict, len(pods))
	for again := true; again; {
		again = false
		for i, pod := range pods {
			if verdicts[i].Node != "" {
				continue
			}
			if verdicts[i], err = c.try(pod); err != nil {
				return nil, err
			}
			again = again || verdicts[i].Node != ""
		}
	}
	return verdicts, nil
}

func (c *Client) try(object []byte) (v Verdict, err error) {
	h, err := HeaderOf(object)
	if err != nil {
		return v, err
	}
	var created struct {
		Metadata struct{ ResourceVersion string }
	}
	if err := c.Do(http.MethodPost, h.Collection(), object, &created); err != nil {
		return v, err
	}
	watch, err := c.open(http.MethodGet, c.URL+h.Collection()+"?watch=true&fieldSelector=metadata.name%3D"+h.Metadata.Name+
		"&resourceVersion="+created.Metadata.ResourceVersion, nil)
	if err != nil {
		return v, err
	}
	defer watch.Close()
	for events := json.NewDecoder(watch); ; {
		var event struct {
			Object struct {
				Spec   struct{ NodeName string }
				Status struct {
					Conditions []struct{ Reason, Message string }
				}
			}
		}
		if err := events.Decode(&event); err != nil {
			return v, fmt.Errorf("the scheduler gave no verdict on %s: %w", h.Path(), err)
		}
		if v.Node = event.Object.Spec.NodeName; v.Node != "" {
			return v, nil
		}
		for _, condition := range event.Object.Status.Conditions {
			if condition.Reason == "Unschedulable" {
				return Verdict{Refusal: condition.Message}, c.Delete(h.Path())
			}
		}
	}
}
