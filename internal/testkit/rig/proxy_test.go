package rig_test

import (
	"net"
	"strconv"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/embedded"
	"stowage/internal/testkit/rig/stage"
)

func TestTheServerActsOnARequestWhoseReplyIsLostAndNotOnALostRequest(t *testing.T) {
	server, err := embedded.Redis(0)
	stage.Must(t, err)
	defer server.Close()
	proxy, err := rig.NewProxy(server.Addr())
	stage.Must(t, err)
	defer proxy.Down()
	client := redis.NewClient(&redis.Options{Addr: proxy.Addr, MaxRetries: -1, ReadTimeout: rig.Patience})
	defer client.Close()

	for _, c := range []struct {
		verdict rig.Verdict
		runs    string
	}{{rig.Pass, "1"}, {rig.LoseRequest, "1"}, {rig.LoseReply, "2"}, {rig.Pass, "3"}} {
		proxy.SetFilter(func(request []byte) rig.Verdict {
			if rig.RunsScript(request) {
				return c.verdict
			}
			return rig.Pass
		})
		err := client.Eval(t.Context(), "return redis.call('INCR', KEYS[1])", []string{"runs"}).Err()
		if runs, _ := server.Get("runs"); runs != c.runs || (err == nil) != (c.verdict == rig.Pass) {
			t.Fatalf("verdict %d: the script has run %s times, want %s; the client got %v", c.verdict, runs, c.runs, err)
		}
	}
}

func TestAKafkaProxyKeepsClientsFromLearningTheBrokersAddress(t *testing.T) {
	cluster, err := embedded.Kafka(0)
	stage.Must(t, err)
	defer cluster.Close()
	proxy, err := rig.NewKafkaProxy(cluster.ListenAddrs()[0])
	stage.Must(t, err)
	defer proxy.Down()
	client, err := kgo.NewClient(kgo.SeedBrokers(proxy.Addr))
	stage.Must(t, err)
	defer client.Close()

	brokers, err := kadm.NewClient(client).ListBrokers(t.Context())
	stage.Must(t, err)
	if addr := net.JoinHostPort(brokers[0].Host, strconv.Itoa(int(brokers[0].Port))); addr != proxy.Addr {
		t.Fatalf("the broker is given as %s, want %s", addr, proxy.Addr)
	}
}
