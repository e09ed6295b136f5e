// Package config reads the worker's settings from a YAML file and from the
// environment. Every fault is reported with its key and its line or variable.
package config

import "time"

// Config holds every setting. docs/configuration.md describes each one.
type Config struct {
	Kafka   Kafka
	Redis   Redis
	HTTP    HTTP
	Log     Log
	Metrics Metrics
	Limits  Limits
	Solver  Solver

	SnapshotInterval time.Duration
	PublishInterval  time.Duration
	ShutdownTimeout  time.Duration // from SIGTERM to exit, the last save included
	OnDataLoss       string        // Continue or Stop

	Streams []Rule

	// Warnings name what Load found suspect but not wrong. The caller logs them.
	Warnings []string
}

// The values of Config.OnDataLoss.
const (
	Continue = "continue"
	Stop     = "stop"
)

// Kafka says how to reach the brokers and what to read there.
type Kafka struct {
	Brokers           []string
	Group             string
	ClientID          string
	InstanceID        string // for static group membership; empty for dynamic
	Rack              string
	SessionTimeout    time.Duration
	Topics            Topics
	CreateTopics      bool
	Partitions        int32 // of a topic that the worker creates
	ReplicationFactor int16 // likewise; -1 is the broker's default
	TLS               TLS
	SASL              SASL
}

// Topics names the four topics. No two are the same.
type Topics struct{ Items, Jobs, Estimates, Rejects string }

// TLS describes the client's side of a TLS connection. The files hold PEM.
type TLS struct {
	Enabled            bool
	CAFile             string // empty for the system's authorities
	CertFile, KeyFile  string // for mutual TLS
	ServerName         string // empty for the host that is dialled
	InsecureSkipVerify bool
}

// On reports whether TLS is asked for, outright or by any of its other settings.
func (t TLS) On() bool { return t != TLS{} }

// SASL authenticates a Kafka client.
type SASL struct {
	Mechanism string // empty for none, Plain, ScramSHA256 or ScramSHA512
	Username  string
	Password  Credential
}

// The values of SASL.Mechanism.
const (
	Plain       = "plain"
	ScramSHA256 = "scram-sha-256"
	ScramSHA512 = "scram-sha-512"
)

// Redis says how to reach the store of summaries.
type Redis struct {
	URL       URL
	Mode      string   // Standalone, Sentinel or Cluster
	Addresses []string // sentinels or cluster nodes, in place of the URL's host
	Username  string   // in place of the URL's
	Password  Credential
	KeyPrefix string
	Timeout   time.Duration // of one dial or ordinary command
	TLS       TLS
	Sentinel  Sentinels
}

// The values of Redis.Mode.
const (
	Standalone = "standalone"
	Sentinel   = "sentinel"
	Cluster    = "cluster"
)

// Sentinels names the monitored master, and the account on the sentinels themselves.
type Sentinels struct {
	Master   string
	Username string
	Password Credential
}

// HTTP configures the probes, the metrics, the API and the dashboard.
type HTTP struct {
	Listen    string
	Token     Credential // if set, the API asks for it as a bearer token
	MaxSolves int        // for API requests at one time
	Timeout   time.Duration
}

// Log configures the worker's log.
type Log struct {
	Level  string // debug, info, warn or error
	Format string // json or console
}

// Metrics configures what /metrics holds beyond the worker's own figures.
type Metrics struct {
	StreamGauges int // the most streams whose bounds are exported; 0 for none
}

// Limits bounds what the input can make a worker do.
type Limits struct {
	ValueBytes int
	Nesting    int
	Dimensions int
	Count      int64
	Streams    int   // in one partition
	BatchBytes int   // of one Kafka batch, decompressed
	Memory     int64 // bytes of all the summaries of one worker
}

// Solver bounds the work spent on published estimates.
type Solver struct {
	Concurrency int     // solves at one time; 0 for half the processors, and at least 2
	CPUShare    float64 // of the worker's processors, in (0, 1]
}

// Default returns the settings of a worker that is given none.
func Default() Config {
	return Config{
		Kafka: Kafka{
			Brokers:        []string{"localhost:9092"},
			Group:          "stowage",
			ClientID:       "stowage",
			SessionTimeout: 45 * time.Second,
			Topics: Topics{
				Items: "stowage.items", Jobs: "stowage.jobs",
				Estimates: "stowage.estimates", Rejects: "stowage.rejects",
			},
			CreateTopics:      true,
			Partitions:        12,
			ReplicationFactor: -1,
		},
		Redis: Redis{URL: NewURL("redis://localhost:6379/0"), Mode: Standalone, KeyPrefix: "stowage", Timeout: 5 * time.Second},
		HTTP:  HTTP{Listen: "127.0.0.1:8080", MaxSolves: 2, Timeout: 10 * time.Second},
		Log:   Log{Level: "info", Format: "json"},
		Limits: Limits{
			ValueBytes: 1 << 20, Nesting: 32, Dimensions: 32, Count: 1e12,
			Streams: 100_000, BatchBytes: 16 << 20, Memory: 512 << 20,
		},
		Solver:           Solver{CPUShare: 0.5},
		SnapshotInterval: 5 * time.Second,
		PublishInterval:  5 * time.Second,
		ShutdownTimeout:  10 * time.Second,
		OnDataLoss:       Continue,
	}
}
