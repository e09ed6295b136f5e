package rig

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// SentinelName is the name under which sentinels know their primary.
const SentinelName = "stowage"

// A RedisGroup is a replicated Redis: primaries with one replica each, under Sentinel or as a Cluster.
type RedisGroup struct {
	Primaries []*Redis
	Replicas  []*Redis // of the primary at the same index
	Sentinels []*Redis
}

// StartSentinel starts a primary, its replica and three sentinels. The sentinels share
// the servers' TLS but ask for no password.
func StartSentinel(dir string, o RedisOptions) (*RedisGroup, error) {
	return startGroup((*RedisGroup).startSentinel, dir, o)
}

// StartCluster starts three primaries that share the slots, and a replica of each.
func StartCluster(dir string, o RedisOptions) (*RedisGroup, error) {
	return startGroup((*RedisGroup).startCluster, dir, o)
}

// startGroup leaves no process behind on an error.
func startGroup(start func(*RedisGroup, string, RedisOptions) error, dir string, o RedisOptions) (*RedisGroup, error) {
	g := new(RedisGroup)
	if err := start(g, dir, o); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

func (g *RedisGroup) startSentinel(dir string, o RedisOptions) error {
	if err := addServer(&g.Primaries, dir, o); err != nil {
		return err
	}
	primary := fmt.Sprint(loopback, " ", portOf(g.Primaries[0].Addr))
	if err := addServer(&g.Replicas, dir, o.with("replicaof "+primary)); err != nil {
		return err
	}
	if err := g.awaitReplicas(); err != nil {
		return err
	}
	watch := RedisOptions{Certs: o.Certs, sentinel: true}.with(
		"sentinel monitor "+SentinelName+" "+primary+" 2",
		"sentinel down-after-milliseconds "+SentinelName+" 3000",
		"sentinel failover-timeout "+SentinelName+" 4000")
	if o.ACL != "" {
		watch = watch.with("sentinel auth-user "+SentinelName+" "+adminUser, "sentinel auth-pass "+SentinelName+" "+adminPassword)
	}
	for range 3 {
		if err := addServer(&g.Sentinels, dir, watch); err != nil {
			return err
		}
	}
	return awaitReply(g.Sentinels, "slaves=1,sentinels=3", "info", "sentinel")
}

func (g *RedisGroup) startCluster(dir string, o RedisOptions) error {
	const shards, slots = 3, 16384
	ctx := context.Background()
	for i := range 2 * shards {
		servers, bus := &g.Primaries, portOf(FreeAddr())
		if i >= shards {
			servers = &g.Replicas
		}
		node := o.with("cluster-enabled yes", "cluster-node-timeout 3000", "cluster-replica-validity-factor 0", fmt.Sprint("cluster-port ", bus))
		if err := addServer(servers, dir, node); err != nil {
			return err
		}
		server := (*servers)[i%shards]
		err := server.Client.Do(ctx, "cluster", "set-config-epoch", i+1).Err()
		if i < shards {
			err = errors.Join(err, server.Client.ClusterAddSlotsRange(ctx, i*slots/shards, (i+1)*slots/shards-1).Err())
		}
		if i > 0 {
			err = errors.Join(err, g.Primaries[0].Client.Do(ctx, "cluster", "meet", loopback, portOf(server.Addr), bus).Err())
		}
		if err != nil {
			return err
		}
	}
	for i, replica := range g.Replicas {
		id, err := g.Primaries[i].Client.ClusterMyID(ctx).Result()
		if err != nil {
			return err
		}
		if err := replica.Await(func() error { return replica.Client.ClusterReplicate(ctx, id).Err() }); err != nil {
			return err
		}
	}
	// A primary votes only for a replica that it knows as one.
	if err := awaitReply(g.Servers(), strings.Repeat("slave.*", shards), "cluster", "nodes"); err != nil {
		return err
	}
	return errors.Join(awaitReply(g.Servers(), "cluster_state:ok", "cluster", "info"), g.awaitReplicas())
}

// Seeds returns the addresses that a client is given: the sentinels, or else the primaries.
func (g *RedisGroup) Seeds() (addrs []string) {
	seeds := g.Sentinels
	if len(seeds) == 0 {
		seeds = g.Primaries
	}
	for _, server := range seeds {
		addrs = append(addrs, server.Addr)
	}
	return addrs
}

// CutReplication keeps a primary's further writes from its replica, by giving the replica
// a wrong password. The replica can still be promoted.
func (g *RedisGroup) CutReplication(shard int) error {
	ctx, replica := context.Background(), g.Replicas[shard]
	// A Cluster never promotes a replica that has taken nothing yet.
	if err := g.Primaries[shard].Client.Wait(ctx, 1, Patience).Err(); err != nil {
		return err
	}
	return errors.Join(
		replica.Client.ConfigSet(ctx, "masteruser", "nobody").Err(),
		replica.Client.ConfigSet(ctx, "masterauth", "wrong").Err(),
		replica.Client.ClientKillByFilter(ctx, "TYPE", "master").Err())
}

// FailOver kills a primary and waits until its replica has been promoted. Writes that had
// not reached the replica are lost, as they are in production.
func (g *RedisGroup) FailOver(shard int) error {
	g.Primaries[shard].Kill()
	return awaitReply(g.Replicas[shard:shard+1], "role:master", "info", "replication")
}

// Servers returns the processes that hold data.
func (g *RedisGroup) Servers() []*Redis { return slices.Concat(g.Primaries, g.Replicas) }

// Close ends every process.
func (g *RedisGroup) Close() {
	for _, server := range slices.Concat(g.Sentinels, g.Servers()) {
		server.Close()
	}
}

func (g *RedisGroup) awaitReplicas() error {
	return awaitReply(g.Replicas, "master_link_status:up", "info", "replication")
}

func addServer(servers *[]*Redis, dir string, o RedisOptions) error {
	server, err := StartRedis(dir, o)
	if err == nil {
		*servers = append(*servers, server)
	}
	return err
}

func (o RedisOptions) with(lines ...string) RedisOptions {
	o.Config = slices.Concat(o.Config, lines)
	return o
}

// awaitReply waits until each server's reply to a command matches a regular expression.
func awaitReply(servers []*Redis, want, command, argument string) error {
	pattern := regexp.MustCompile("(?s)" + want)
	for _, server := range servers {
		err := server.Await(func() error {
			reply, err := server.Client.Do(context.Background(), command, argument).Text()
			if err == nil && !pattern.MatchString(reply) {
				err = fmt.Errorf("%s %s does not say %s:\n%s", command, argument, want, reply)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
