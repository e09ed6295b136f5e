// Package embedded runs stand-ins for Kafka (kfake) and Redis (miniredis) inside this
// process, on loopback. They speak the real protocols and keep everything in memory.
package embedded

import (
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"
)

// Kafka starts one broker on a port, or on any free port if port is 0. Like the real
// broker of package rig, it creates no topic unasked and allows sessions of one second.
func Kafka(port int) (*kfake.Cluster, error) {
	cluster, err := kfake.NewCluster(
		kfake.Ports(port),
		kfake.DefaultNumPartitions(4),
		kfake.GroupMinSessionTimeout(time.Second),
	)
	if err != nil {
		return nil, fmt.Errorf("start the embedded Kafka: %w", err)
	}
	return cluster, nil
}

// Redis starts one server on a port, or on any free port if port is 0.
func Redis(port int) (*miniredis.Miniredis, error) {
	server := miniredis.NewMiniRedis()
	if err := server.StartAddr(net.JoinHostPort("127.0.0.1", strconv.Itoa(port))); err != nil {
		return nil, fmt.Errorf("start the embedded Redis: %w", err)
	}
	return server, nil
}
