//go:build real

package test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func kcat(t *testing.T, s *stage.Stage, stdin string, args ...string) string {
	t.Helper()
	r := stage.Run(t, stdin, nil, "kcat", append([]string{"-b", s.Broker}, args...)...)
	if r.Code != 0 {
		t.Fatalf("kcat %q: %+v", args, r)
	}
	return r.Stdout
}

// librdkafka hashes a key with CRC-32, and the producer, like Java's client, with murmur2.
func TestKcatAndTheProducerFeedOneStreamAndKcatReadsIt(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 12})
	s.StartWorker()
	const streams = 6
	var lines, rows strings.Builder
	for i := range streams {
		fmt.Fprintf(&lines, "s%d:0.7\n", i)
		fmt.Fprintf(&rows, "s%d,0.3\n", i)
	}
	kcat(t, s, lines.String(), "-P", "-t", s.Topics.Items, "-K:")
	produce(t, s, "key,size\n"+rows.String(), "--topic", "items", "--stream-column", "key", "-")
	for i := range streams {
		s.Await(fmt.Sprint("items/s", i), withItems(2))
	}

	last := map[string]*ledger.Estimate{}
	for line := range strings.Lines(kcat(t, s, "", "-C", "-e", "-q", "-t", s.Topics.Estimates, "-K", "\t")) {
		key, value, _ := strings.Cut(line, "\t")
		last[key] = new(ledger.Estimate)
		stage.Must(t, json.Unmarshal([]byte(value), last[key]))
	}
	split := 0
	for _, e := range last {
		facts{items: 2, total: "1", optimum: 1}.check(t, e)
		split += len(e.Offsets) - 1
	}
	if len(last) != streams || split == 0 {
		t.Fatalf("kcat read %d streams, %d of them on two partitions", len(last), split)
	}
}

func TestWhatLibrdkafkaCompressesIsRead(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	s.StartWorker()
	for _, codec := range []string{"gzip", "snappy", "lz4", "zstd"} {
		kcat(t, s, strings.Repeat("a:0.5\n", 200), "-P", "-t", s.Topics.Items, "-K:", "-z", codec)
	}
	halves(800).check(t, s.Await("items/a", func(e *ledger.Estimate) bool { return e.Offsets[0] == 800 }))
}
