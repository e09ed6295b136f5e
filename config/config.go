// Package config holds a worker's settings, and reads them from a YAML file and from the
// environment. docs/reference/configuration.md describes each one under its key in the file.
//
// Start from [Load], [Parse] or [Default] and change what you need. The defaults that the
// fields below name are those of Default: the zero Config is not valid. Every struct here
// may gain fields, so name the fields in a literal.
package config

import "time"

// Config holds every setting. A copy shares the slices of the original.
type Config struct {
	Kafka   Kafka
	Redis   Redis
	HTTP    HTTP
	Log     Log
	Metrics Metrics
	Limits  Limits
	Solver  Solver

	// SnapshotInterval is how often changed streams and offsets are saved. After a crash
	// about this much is read again. The default is 5 s.
	SnapshotInterval time.Duration
	// PublishInterval is how often a changed stream is published. The default is 5 s.
	PublishInterval time.Duration
	// ShutdownTimeout bounds a worker's stop, the last save included. The default is 10 s.
	ShutdownTimeout time.Duration
	// OnDataLoss is [DataLossContinue] by default.
	OnDataLoss DataLossPolicy
	// OnMove is [MoveStop] by default.
	OnMove MovePolicy

	// Sources are the user's own topics, read beside the items and jobs topics.
	Sources        []Source
	SchemaRegistry SchemaRegistry

	// Streams are tried in order, and the first that matches applies. Give all the workers
	// of a group the same: each solves under its own.
	Streams []Rule

	// Warnings name what [Load] found suspect but not wrong. A worker logs them as it starts.
	Warnings []string
}

// A DataLossPolicy says what a worker does when Kafka has dropped records that it has not counted.
type DataLossPolicy string

// The policies. Under both, estimates of the topic say `complete: false`.
const (
	DataLossContinue DataLossPolicy = "continue" // read on from the next record that is left
	DataLossStop     DataLossPolicy = "stop"     // stop that partition, and be not ready
)

// A MovePolicy says what a worker does with an input that is not the topic it has counted,
// but may be a copy: one in a mirrored cluster, for example. Set it for one move only, since
// any but MoveStop also applies to a topic that is merely re-created.
type MovePolicy string

// The policies.
const (
	MoveStop    MovePolicy = "stop"    // do not join the group, and be not ready
	MoveRebuild MovePolicy = "rebuild" // drop the counts, and read the topic from its start
	MoveResume  MovePolicy = "resume"  // keep the counts, and go on from the group's offsets there
	MoveAppend  MovePolicy = "append"  // keep the counts, and add the whole topic, as a loss
)

// HTTP configures the probes, the metrics, the API and the dashboard of the command
// `worker`. An embedded worker serves no HTTP.
type HTTP struct {
	Listen    string        // host:port; 127.0.0.1:8080 by default
	Token     Credential    // the bearer token of the API; by default anyone may read
	MaxSolves int           // for requests, at one time; 2 by default
	Timeout   time.Duration // of one request; 10 s by default
}

// Log configures the log of the command `worker`. An embedded worker is given a logger.
type Log struct {
	Level  string // debug, info (the default), warn or error
	Format string // json (the default) or console
}

// Metrics configures what a worker exports beyond its own figures.
type Metrics struct {
	// StreamGauges is the most streams whose bounds are exported, at three series each.
	// The default is none.
	StreamGauges int
}

// Limits bounds what the input can make a worker do. A record past one is rejected,
// except as the last two say.
type Limits struct {
	ValueBytes int   // of one record; 1 MiB by default
	Nesting    int   // of JSON arrays and objects; 32 by default
	Dimensions int   // of one size; 32 by default
	Count      int64 // the `count` of one record; 1e12 by default
	Streams    int   // in one partition; 100,000 by default
	IDs        int   // live in one partition of a source; 5,000,000 by default
	Outputs    int   // of a jq program for one record; 10,000 by default
	// DecodedBytes bounds, as JSON, a value in Avro or Protobuf and the outputs of a jq
	// program for one record. The default is 4 MiB.
	DecodedBytes int
	// BatchBytes bounds one Kafka batch, decompressed. The records of a larger one are
	// lost. The default is 16 MiB.
	BatchBytes int
	// Memory bounds the bytes of all the summaries of one worker. Past it new streams are
	// rejected, and at 1.5 times reading pauses. The default is 512 MiB.
	Memory int64
}

// Solver bounds the work spent on published estimates. The processors are those of
// GOMAXPROCS, so an embedded worker takes its share of the whole program's.
type Solver struct {
	Concurrency int     // solves at one time; by default one more than half the processors, and at least 2
	CPUShare    float64 // of the processors, in (0, 1]; 0.5 by default
}

// Default returns the settings of a worker that is given none. They reach Kafka and Redis
// on localhost. Each call returns a Config of its own.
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
		Redis: Redis{URL: NewURL("redis://localhost:6379/0"), Mode: RedisStandalone, KeyPrefix: "stowage", Timeout: 5 * time.Second},
		HTTP:  HTTP{Listen: "127.0.0.1:8080", MaxSolves: 2, Timeout: 10 * time.Second},
		Log:   Log{Level: "info", Format: "json"},
		Limits: Limits{
			ValueBytes: 1 << 20, Nesting: 32, Dimensions: 32, Count: 1e12,
			Streams: 100_000, BatchBytes: 16 << 20, Memory: 512 << 20,
			IDs: 5_000_000, Outputs: 10_000, DecodedBytes: 4 << 20,
		},
		Solver:           Solver{CPUShare: 0.5},
		SnapshotInterval: 5 * time.Second,
		PublishInterval:  5 * time.Second,
		ShutdownTimeout:  10 * time.Second,
		OnDataLoss:       DataLossContinue,
		OnMove:           MoveStop,
	}
}
