package config

import "time"

// Kafka says how to reach the brokers and what to read there.
type Kafka struct {
	Brokers []string // host:port; localhost:9092 by default
	// Group is the consumer group, "stowage" by default. It is part of every Redis key, so
	// a new group counts from nothing.
	Group    string
	ClientID string // "stowage" by default
	// InstanceID makes the worker a static member; two with the same one expel each other.
	// By default membership is dynamic.
	InstanceID        string
	Rack              string        // to fetch from; by default the leader is asked
	SessionTimeout    time.Duration // how long a silent worker keeps its partitions; 45 s by default
	Topics            Topics
	CreateTopics      bool  // those that are missing; true by default
	Partitions        int32 // of a topic that the worker creates; 12 by default
	ReplicationFactor int16 // likewise; -1, the default, leaves it to the broker
	TLS               TLS
	SASL              SASL
	// RetiredTopics are those that the group has counted and is to read no more. Their streams
	// are dropped. A worker refuses to start if any other such topic is left out.
	RetiredTopics []string
	// AllowNoTopicIDs accepts brokers older than Kafka 2.8, on which a re-created topic is miscounted.
	AllowNoTopicIDs bool
}

// Topics names the worker's own topics, which must all differ. The defaults are
// stowage.items, stowage.jobs, stowage.estimates and stowage.rejects. Snapshots are kept
// by topic name, so another Items or Jobs counts from nothing. An empty Items or Jobs
// turns that topic off.
type Topics struct{ Items, Jobs, Estimates, Rejects string }

// TLS describes the client's side of a TLS connection. The zero value is no TLS, and any
// field turns it on. The files hold PEM, and are read again for each new connection.
type TLS struct {
	Enabled            bool
	CAFile             string // by default the system's authorities
	CertFile, KeyFile  string // for mutual TLS
	ServerName         string // by default the host that is dialled
	InsecureSkipVerify bool   // accept any certificate, an impostor's too
}

// On reports whether TLS is asked for, outright or by any of its other settings.
func (t TLS) On() bool { return t != TLS{} }

// SASL authenticates a Kafka client. The zero value is no authentication.
type SASL struct {
	Mechanism SASLMechanism
	Username  string     // for PLAIN and SCRAM
	Password  Credential // likewise
	OAuth     OAuth      // for SASLOAuthBearer
}

// OAuth says how to get tokens by the client credentials grant. The first three fields are required.
type OAuth struct {
	TokenURL     string
	ClientID     string
	ClientSecret Credential
	Scope        string            // with spaces between several
	Audience     string            // for a token server that asks for one
	Extensions   map[string]string // sent to the broker with the token
	TLS          TLS               // for an https TokenURL; by default the system's authorities are trusted
}

// A SASLMechanism is a way to log in to Kafka. Later releases may add more.
type SASLMechanism string

// The mechanisms. Without TLS, SASLPlain sends the password unencrypted.
const (
	SASLPlain       SASLMechanism = "plain"
	SASLScramSHA256 SASLMechanism = "scram-sha-256"
	SASLScramSHA512 SASLMechanism = "scram-sha-512"
	SASLOAuthBearer SASLMechanism = "oauthbearer"
	SASLAWSMSKIAM   SASLMechanism = "aws-msk-iam" // with the credentials that the AWS SDK finds
)

// SchemaRegistry says how to reach a registry with Confluent's API. Sources in Avro or
// Protobuf need one.
type SchemaRegistry struct {
	URL      string // http:// or https://, without a user; by default there is no registry
	Username string // for basic authentication
	Password Credential
	TLS      TLS // for an https URL; by default the system's authorities are trusted
}

// Redis says how to reach the store of summaries.
type Redis struct {
	URL       URL           // redis://localhost:6379/0 by default
	Mode      RedisMode     // RedisStandalone by default
	Addresses []string      // sentinels or cluster nodes, in place of the URL's host
	Username  string        // in place of the URL's
	Password  Credential    // likewise
	KeyPrefix string        // starts every key, so another counts from nothing; "stowage" by default
	Timeout   time.Duration // of one dial or ordinary command; 5 s by default
	TLS       TLS
	Sentinel  Sentinel
}

// A RedisMode is how Redis is deployed.
type RedisMode string

// The modes. In each, a worker reads from masters only.
const (
	RedisStandalone RedisMode = "standalone"
	RedisSentinel   RedisMode = "sentinel"
	RedisCluster    RedisMode = "cluster"
)

// Sentinel is for the mode [RedisSentinel], and has no defaults.
type Sentinel struct {
	Master   string     // the name under which the sentinels know the master
	Username string     // on the sentinels themselves
	Password Credential // read once, so rotating it needs a restart
}
