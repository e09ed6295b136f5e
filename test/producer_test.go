package test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

// produce runs the producer, which must succeed, and returns its standard output.
func produce(t *testing.T, s *stage.Stage, stdin string, args ...string) string {
	t.Helper()
	r := s.Producer(stdin, args...)
	if r.Code != 0 {
		t.Fatalf("producer %q: %+v", args, r)
	}
	return r.Stdout
}

// produceAndWait returns the one estimate that the producer prints.
func produceAndWait(t *testing.T, s *stage.Stage, stdin string, args ...string) (e *ledger.Estimate) {
	t.Helper()
	output := produce(t, s, stdin, append([]string{"--wait", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(output), &e); err != nil {
		t.Fatalf("%v in %q", err, output)
	}
	return e
}

func TestTheProducerWaitsForTheEstimateThatCoversWhatItSent(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: podRule})
	s.StartWorker()
	sizes := stage.File(t, "sizes.txt", strings.Repeat("0.5\n", 100))
	for _, items := range []int64{100, 200} {
		halves(items).check(t, produceAndWait(t, s, "", "--brokers", s.Broker, "--topic", "items", "--stream", "a", sizes))
	}
	facts{items: 9, total: "27", optimum: 6}.check(t, produceAndWait(t, s, strings.Repeat("3\n", 9), "--topic", s.Topics.Jobs, "--stream", "a", "-"))

	const pods = "name,memory,age,cpu\nweb,2Gi,7,500m\ndb,15Gi,9,1\n"
	facts{items: 2, total: "1.5 18253611008", optimum: 2}.check(t,
		produceAndWait(t, s, pods, "--topic", "items", "--stream", "pod-a", "--columns", "memory,cpu", "-"))

	// The estimate covers a rejected row too; waiting for a count would never end.
	facts{items: 1, rejected: 1, total: "0.5", optimum: 1}.check(t, produceAndWait(t, s, "0.5\n7\n", "--topic", "items", "--stream", "b", "-"))
}

func TestTheProducerTakesKeysFromAColumn(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	s.StartWorker()
	produce(t, s, "region,size\neu,0.5\nus,0.5\neu,0.5\n", "--topic", "items", "--stream-column", "region", "-")
	halves(2).check(t, s.Await("items/eu", withItems(2)))
	halves(1).check(t, s.Await("items/us", withItems(1)))
}

func TestTheProducerSpreadsAStreamAndResetsAllOfIt(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	awaitShares(s, s.StartWorker(), s.StartWorker())
	e := produceAndWait(t, s, strings.Repeat("0.5\n", 5000), "--topic", "items", "--stream", "a", "--spread", "-")
	halves(5000).check(t, e)
	if len(e.Offsets) != int(s.Partitions) {
		t.Fatalf("the stream is not on every partition: %v", e)
	}

	produce(t, s, "", "--topic", "items", "--stream", "a", "--reset")
	s.AwaitTombstone("items/a")
	halves(1).check(t, produceAndWait(t, s, "0.5\n", "--topic", "items", "--stream", "a", "-"))
}

func TestAGeneratedWorkloadDependsOnlyOnItsSeed(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: `- {match: "*", capacity: 1000000, time_limit: 1ms}` + "\n"})
	s.StartWorker()
	var totals []json.Number
	for i, flags := range [][]string{{"--seed", "1"}, {"--seed", "1", "--batch", "7"}, {"--seed", "2"}} {
		e := produceAndWait(t, s, "", append(flags, "--topic", "items", "--stream", fmt.Sprint("s", i), "--generate", "uniform", "--count", "300")...)
		if e.Items != 300 {
			t.Fatalf("%v sent %v", flags, e)
		}
		totals = append(totals, e.Total[0])
	}
	if totals[0] != totals[1] || totals[0] == totals[2] {
		t.Fatalf("the seeds 1, 1 and 2 gave the totals %v", totals)
	}
}

func TestTheProducerWritesAllFourCodecs(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	for _, codec := range []string{"gzip", "snappy", "lz4", "zstd"} {
		produce(t, s, strings.Repeat("0.5\n", 500), "--topic", "items", "--stream", "a", "--batch", "500", "--compression", codec, "-")
	}
	if codecs := storedCodecs(t, s, 4); !slices.Equal(codecs, []uint8{1, 2, 3, 4}) {
		t.Fatalf("the records were stored with the codecs %v", codecs)
	}
}

func TestTheProducerNamesWhatStopsIt(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	nobody := rig.FreeAddr()
	for _, c := range []struct {
		stdin, flags string
		want         []string
	}{
		{"0.5\nhalf\n", "--topic items --stream bad -", []string{":2", "half", "--skip-bad"}},
		{"0.5\n", "--topic items -", []string{"--stream"}},
		{"0.5\n", "--topic no.such.topic --stream a --timeout 2s -", []string{"no.such.topic"}},
		{"0.5\n", "--topic items --stream a --timeout 1s --brokers " + nobody + " -", []string{nobody}},
		{"0.5\n", "--topic items --stream unheard --wait --timeout 2s -", []string{"worker"}},
	} {
		if r := s.Producer(c.stdin, strings.Fields(c.flags)...); r.Code == 0 || !mentions(r.Stderr, c.want...) {
			t.Errorf("producer %s should fail and name %q: %+v", c.flags, c.want, r)
		}
	}

	s.StartWorker()
	facts{items: 2, total: "1", optimum: 1, incomplete: true}.check(t, produceAndWait(t, s, "0.5\nhalf\n0.5\n", "--topic", "items", "--stream", "skipped", "--skip-bad", "-"))
}
