package rig

import (
	"cmp"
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

// Kafka is one process of Apache Kafka in KRaft mode: broker and controller at once, or a
// node of a KafkaCluster. It creates no topic unasked, and allows sessions of one second.
type Kafka struct {
	*Process
	Addr string
	// With Certs. The SASL listeners take User and Password by PLAIN, SCRAM-SHA-256 and SCRAM-SHA-512,
	// and the tokens of a TokenServer by OAUTHBEARER.
	TLSAddr, MutualTLSAddr, SASLAddr, SASLTLSAddr string

	LogDir string // holds a directory TOPIC-PARTITION for each partition

	id     int32
	java   []string
	config string
}

// clusterID names every cluster of the rig. They never meet.
const clusterID = "U3Rvd2FnZVRlc3RLYWZrYQ"

// StartKafka formats a broker's storage in dir and returns once the broker serves groups.
func StartKafka(dir string, o KafkaOptions) (*Kafka, error) {
	flags := []string{"-Xmx1g"}
	if !o.FullJIT {
		flags = append(flags, quickJIT)
	}
	k, err := newKafka(dir, 1, flags...)
	if err != nil {
		return nil, err
	}
	k.Addr = cmp.Or(o.Addr, k.Addr)
	controller := FreeAddr()
	listeners := "PLAIN://" + k.Addr + ",CONTROLLER://" + controller
	var security, accounts []string
	if o.Certs != nil {
		k.TLSAddr, k.MutualTLSAddr, k.SASLAddr, k.SASLTLSAddr = FreeAddr(), FreeAddr(), FreeAddr(), FreeAddr()
		listeners += fmt.Sprintf(",TLS://%s,MTLS://%s,SASL://%s,SASLTLS://%s", k.TLSAddr, k.MutualTLSAddr, k.SASLAddr, k.SASLTLSAddr)
		if security, err = securityProperties(dir, o.Certs); err != nil {
			return nil, err
		}
		for _, mechanism := range []string{"SCRAM-SHA-256", "SCRAM-SHA-512"} {
			accounts = append(accounts, "--add-scram", fmt.Sprintf("%s=[name=%s,password=%s]", mechanism, User, Password))
		}
	}
	if err := k.configure("broker,controller", listeners, "1@"+controller, slices.Concat([]string{singleNodeProperties}, security, o.Properties)...); err != nil {
		return nil, err
	}
	if err := k.format(accounts...); err != nil {
		return nil, err
	}
	if err := k.Start(); err != nil {
		return nil, err
	}
	return k, nil
}

// quickJIT leaves out the optimizing compiler, which costs a short run more than it saves.
const quickJIT = "-XX:TieredStopAtLevel=1"

// newKafka returns a node whose files lie in dir. It has no configuration yet.
func newKafka(dir string, id int32, javaFlags ...string) (*Kafka, error) {
	classpath, err := KafkaClasspath()
	if err != nil {
		return nil, err
	}
	k := &Kafka{Addr: FreeAddr(), LogDir: filepath.Join(dir, "log"), id: id, config: filepath.Join(dir, "server.properties")}
	k.java = slices.Concat(javaFlags, []string{"-XX:+UseSerialGC", "-XX:-UsePerfData", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classpath})
	return k, os.MkdirAll(dir, 0o755)
}

func (k *Kafka) format(flags ...string) error {
	_, err := Run("java", slices.Concat(k.java, []string{"kafka.tools.StorageTool", "format", "--cluster-id", clusterID, "--config", k.config}, flags)...)
	return err
}

// nodeProperties are those of every node, alone or in a cluster.
const nodeProperties = `controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAIN
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAIN:PLAINTEXT,TLS:SSL,MTLS:SSL,SASL:SASL_PLAINTEXT,SASLTLS:SASL_SSL
auto.create.topics.enable=false
num.partitions=4
num.network.threads=2
num.io.threads=4
offsets.topic.num.partitions=1
transaction.state.log.num.partitions=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=500
log.index.size.max.bytes=1048576
log.cleaner.dedupe.buffer.size=8388608`

const singleNodeProperties = `offsets.topic.replication.factor=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
broker.session.timeout.ms=6000`

// configure writes the node's properties. The voter is the controller, as ID@ADDRESS.
func (k *Kafka) configure(roles, listeners, voter string, more ...string) error {
	return writeLines(k.config, append([]string{
		nodeProperties, fmt.Sprint("node.id=", k.id), "process.roles=" + roles, "log.dirs=" + k.LogDir,
		"listeners=" + listeners, "advertised.listeners=" + listeners, "controller.quorum.voters=" + voter,
	}, more...))
}

func securityProperties(dir string, certs *Certs) ([]string, error) {
	key, keyErr := os.ReadFile(certs.ServerKey)
	cert, certErr := os.ReadFile(certs.ServerCert)
	keystore := filepath.Join(dir, "keystore.pem")
	lines := []string{
		"ssl.keystore.type=PEM", "ssl.keystore.location=" + keystore,
		"ssl.truststore.type=PEM", "ssl.truststore.location=" + certs.CA,
		"listener.name.mtls.ssl.client.auth=required",
		"sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
	}
	for _, listener := range []string{"listener.name.sasl", "listener.name.sasltls"} {
		lines = append(lines,
			plainAccount(listener),
			fmt.Sprintf(`%s.oauthbearer.sasl.jaas.config=%s.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`, listener, loginModules),
			listener+".oauthbearer.connections.max.reauth.ms=3600000", // or sooner, when the token expires
			fmt.Sprintf("%s.scram-sha-256.sasl.jaas.config=%s.scram.ScramLoginModule required;", listener, loginModules),
			fmt.Sprintf("%s.scram-sha-512.sasl.jaas.config=%s.scram.ScramLoginModule required;", listener, loginModules),
		)
	}
	return lines, errors.Join(keyErr, certErr, os.WriteFile(keystore, slices.Concat(key, cert), 0o600))
}

const loginModules = "org.apache.kafka.common.security"

// plainAccount returns the property that lets User in by SASL PLAIN.
func plainAccount(listener string) string {
	return fmt.Sprintf("%s.plain.sasl.jaas.config=%s.plain.PlainLoginModule required user_%s=%q;", listener, loginModules, User, Password)
}

// Start starts the broker again after Stop or Kill, on the same data and ports.
func (k *Kafka) Start() (err error) {
	k.Process, err = startServer(k.command(), asking(k.servesGroups))
	return err
}

// launch is Start without the wait.
func (k *Kafka) launch() (err error) {
	k.Process, err = Start(k.command())
	return err
}

func (k *Kafka) command() *exec.Cmd {
	return exec.Command("java", slices.Concat(k.java, []string{"kafka.Kafka", k.config})...)
}

// asking makes a check of a question to Kafka. One that gets no answer soon is then asked again.
func asking(question func(context.Context) error) func() error {
	return func() error {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		return question(ctx)
	}
}

// servesGroups also has the broker create its offsets topic, which the first group would wait for.
func (k *Kafka) servesGroups(ctx context.Context) error {
	client, err := kgo.NewClient(kgo.SeedBrokers(k.Addr), kgo.RequestRetries(0))
	if err != nil {
		return err
	}
	defer client.Close()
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
