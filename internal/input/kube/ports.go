package kube

import (
	"cmp"
	"encoding/json"
	"slices"
)

// A Port is one that a pod takes on its node. With no IP, it takes it on every address.
type Port struct{ Number, Protocol, IP string }

type portSpec struct {
	HostPort, ContainerPort json.Number
	Protocol, HostIP        string
}

// Clashes reports whether two pods with these ports cannot share a node.
func (p Port) Clashes(q Port) bool {
	return p.Number == q.Number && p.Protocol == q.Protocol && (p.IP == "" || q.IP == "" || p.IP == q.IP)
}

// Anywhere returns the same port on every address.
func (p Port) Anywhere() Port { return Port{p.Number, p.Protocol, ""} }

// String words p for a message.
func (p Port) String() string { return "host port " + p.Number + "/" + p.Protocol }

// ports returns the host ports of the containers that keep running.
func (s *podSpec) ports() (ports []Port) {
	for i, c := range slices.Concat(s.Containers, s.InitContainers) {
		if i >= len(s.Containers) && c.RestartPolicy != "Always" {
			continue
		}
		for _, spec := range c.Ports {
			p := Port{string(cmp.Or(spec.HostPort, "0")), cmp.Or(spec.Protocol, "TCP"), spec.HostIP}
			if p.Number == "0" && s.HostNetwork { // as the API server fills it in
				p.Number = string(cmp.Or(spec.ContainerPort, "0"))
			}
			if p.IP == "0.0.0.0" {
				p.IP = ""
			}
			if p.Number != "0" {
				ports = append(ports, p)
			}
		}
	}
	return ports
}
