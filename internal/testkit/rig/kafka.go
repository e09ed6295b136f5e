package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

// The account that secured servers accept. The password holds what URLs and YAML treat specially.
const (
	User     = "stowage"
	Password = "s3cret/p@ss:w0rd%41"
)

// KafkaOptions describes a broker. The zero value is a plaintext one on a free port.
type KafkaOptions struct {
	Addr       string   // of the plaintext listener
	Certs      *Certs   // adds the secured listeners
	Properties []string // name=value, overriding ours
	FullJIT    bool     // slower to start and faster later: for benchmarks
}

// Kafka is Apache Kafka in KRaft mode, as one process that is broker and controller. It
// creates no topic unasked, and allows sessions of one second.
type Kafka struct {
	*Process
	Addr string
	// With Certs. The SASL listeners take User and Password by PLAIN, SCRAM-SHA-256 and SCRAM-SHA-512.
	TLSAddr, MutualTLSAddr, SASLAddr, SASLTLSAddr string

	LogDir string // holds a directory TOPIC-PARTITION for each partition

	java   []string
	config string
}

// StartKafka formats a broker's storage in dir and returns once the broker serves groups.
func StartKafka(dir string, o KafkaOptions) (*Kafka, error) {
	classpath, err := KafkaClasspath()
	if err != nil {
		return nil, err
	}
	k := &Kafka{Addr: o.Addr, LogDir: filepath.Join(dir, "log"), config: filepath.Join(dir, "server.properties")}
	if k.Addr == "" {
		k.Addr = FreeAddr()
	}
	k.java = []string{"-Xmx1g", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classpath}
	if !o.FullJIT {
		k.java = append(k.java, "-XX:TieredStopAtLevel=1")
	}
	if err := k.configure(dir, o); err != nil {
		return nil, err
	}

	format := slices.Concat(k.java, []string{"kafka.tools.StorageTool", "format", "--cluster-id", "U3Rvd2FnZVRlc3RLYWZrYQ", "--config", k.config})
	if o.Certs != nil {
		for _, mechanism := range []string{"SCRAM-SHA-256", "SCRAM-SHA-512"} {
			format = append(format, "--add-scram", fmt.Sprintf("%s=[name=%s,password=%s]", mechanism, User, Password))
		}
	}
	if _, err := run("java", format...); err != nil {
		return nil, err
	}
	if err := k.Start(); err != nil {
		return nil, err
	}
	return k, nil
}

const brokerProperties = `process.roles=broker,controller
node.id=1
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAIN
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAIN:PLAINTEXT,TLS:SSL,MTLS:SSL,SASL:SASL_PLAINTEXT,SASLTLS:SASL_SSL
auto.create.topics.enable=false
num.partitions=4
num.network.threads=2
num.io.threads=4
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=6000
log.index.size.max.bytes=1048576
log.cleaner.dedupe.buffer.size=8388608`

func (k *Kafka) configure(dir string, o KafkaOptions) error {
	controller := FreeAddr()
	listeners := "PLAIN://" + k.Addr
	lines := []string{brokerProperties, "log.dirs=" + k.LogDir, "controller.quorum.voters=1@" + controller}
	if o.Certs != nil {
		k.TLSAddr, k.MutualTLSAddr, k.SASLAddr, k.SASLTLSAddr = FreeAddr(), FreeAddr(), FreeAddr(), FreeAddr()
		listeners += fmt.Sprintf(",TLS://%s,MTLS://%s,SASL://%s,SASLTLS://%s", k.TLSAddr, k.MutualTLSAddr, k.SASLAddr, k.SASLTLSAddr)
		security, err := securityProperties(dir, o.Certs)
		if err != nil {
			return err
		}
		lines = append(lines, security...)
	}
	lines = append(lines, "advertised.listeners="+listeners, "listeners="+listeners+",CONTROLLER://"+controller)
	return writeLines(k.config, append(lines, o.Properties...))
}

func securityProperties(dir string, certs *Certs) ([]string, error) {
	key, keyErr := os.ReadFile(certs.ServerKey)
	cert, certErr := os.ReadFile(certs.ServerCert)
	keystore := filepath.Join(dir, "keystore.pem")
	lines := []string{
		"ssl.keystore.type=PEM", "ssl.keystore.location=" + keystore,
		"ssl.truststore.type=PEM", "ssl.truststore.location=" + certs.CA,
		"listener.name.mtls.ssl.client.auth=required",
		"sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
	}
	const modules = "org.apache.kafka.common.security"
	for _, listener := range []string{"listener.name.sasl", "listener.name.sasltls"} {
		lines = append(lines,
			fmt.Sprintf("%s.plain.sasl.jaas.config=%s.plain.PlainLoginModule required user_%s=%q;", listener, modules, User, Password),
			fmt.Sprintf("%s.scram-sha-256.sasl.jaas.config=%s.scram.ScramLoginModule required;", listener, modules),
			fmt.Sprintf("%s.scram-sha-512.sasl.jaas.config=%s.scram.ScramLoginModule required;", listener, modules),
		)
	}
	return lines, errors.Join(keyErr, certErr, os.WriteFile(keystore, slices.Concat(key, cert), 0o600))
}

// Start starts the broker again after Stop or Kill, on the same data and ports.
func (k *Kafka) Start() (err error) {
	k.Process, err = Start(exec.Command("java", slices.Concat(k.java, []string{"kafka.Kafka", k.config})...))
	if err != nil {
		return err
	}
	if err = k.Await(k.servesGroups); err != nil {
		k.Kill()
	}
	return err
}

// servesGroups also has the broker create its offsets topic, which the first group would wait for.
func (k *Kafka) servesGroups() error {
	client, err := kgo.NewClient(kgo.SeedBrokers(k.Addr), kgo.RequestRetries(0))
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	return kadm.NewClient(client).FindGroupCoordinators(ctx, "rig").Error()
}

// Stop shuts the broker down in good order.
func (k *Kafka) Stop() error {
	k.Signal(syscall.SIGTERM)
	_, err := k.Wait()
	return err
}

func writeLines(file string, lines []string) error {
	return os.WriteFile(file, []byte(strings.Join(lines, "\n")+"\n"), 0o600)
}
