package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/cmd/internal/cli"
	"stowage/internal/input/wire"
	"stowage/stream"
)

func TestAPodsOwnResourceReachesARuleThatHasItAndIsACaveatUnderAnyOther(t *testing.T) {
	b := newBroker(t)
	event := strings.Replace(podEvent("ADDED", "a/x", 2), `"cpu"`, `"nvidia.com/gpu":"1","cpu"`, 1)
	for flags, records := range map[string]int{"--follow": partitions + 1, "": 1} {
		if r := b.produce(event, "--stream a - "+flags); r.code != 0 || !strings.Contains(r.stderr, `"nvidia.com/gpu" are sent with it`) {
			t.Fatalf("%s: %+v", flags, r)
		}
		var value []byte
		for _, record := range b.next(records) {
			if strings.Contains(string(record.Value), "size") {
				value = record.Value
			}
		}
		for dimensions, want := range map[string]string{
			"gpu cpu memory": "[1 2 0]", "cpu memory nvidia.com/gpu": "[2 0 1]", "cpu memory": `[2 0]"nvidia.com/gpu"`, "cpu memory disk": `[2 0 0]"nvidia.com/gpu"`, "": `[2 0]"nvidia.com/gpu"`,
		} {
			parser, _ := wire.NewParser(wire.Options{Dimensions: strings.Fields(dimensions)})
			var record stream.Record
			got := fmt.Sprint(parser.Parse(value, &record))
			if got == "<nil>" {
				got = fmt.Sprint(record.Sizes) + parser.Unmodelled
			}
			if got != want {
				t.Errorf("%s: %s is %s to a rule with %q", flags, value, got, dimensions)
			}
		}
	}
	for _, flags := range []string{"--follow --columns cpu,memory", "--group-by namespace"} {
		if r := b.produce(event+podEvent("ADDED", "a/y", 1), "--stream a - "+flags); r.code != 0 || !strings.Contains(r.stderr, `caveat: stdin: ignored "nvidia.com/gpu"`) {
			t.Errorf("%s: %+v", flags, r)
		}
	}
}

func TestWaitShowsTheCaveatsOfTheWorkerAndOfTheFile(t *testing.T) {
	b := newBroker(t)
	done := b.start(t.Context(), strings.NewReader("1\nx\n1\n"), "--stream a --skip-bad --wait -")
	b.next(2)
	b.publish("items/a", []byte(`{"complete":true,"caveats":[{"code":"theirs","detail":"of the worker"}],"offsets":{"0":9,"1":9,"2":9}}`))
	r := <-done
	var e stream.Estimate
	if err := json.Unmarshal([]byte(r.stdout), &e); err != nil || e.Complete || len(e.Caveats) != 2 || e.Caveats[1].Code != "skipped_rows" ||
		!strings.Contains(r.stderr, "caveat: of the worker") || strings.Count(r.stderr, "skipped 1 bad row") != 1 {
		t.Errorf("%v in %+v", err, r)
	}
}

func TestEachWaitShows(t *testing.T) {
	for want, c := range map[string]struct {
		flags, stdin string
		hangs        bool
	}{
		"waiting for input on stdin":    {flags: "--follow"},
		"waiting for Kafka to confirm":  {flags: "--follow", stdin: podEvent("ADDED", "a/x", 2), hangs: true},
		"waiting for the end of the li": {flags: "--follow", stdin: podEvent("ADDED", "a/x", 2)},
		"waiting for an estimate":       {flags: "--wait --generate uniform --count 1"},
	} {
		t.Run(want, func(t *testing.T) {
			b := newBroker(t)
			b.ControlKey(int16(kmsg.Produce), func(kmsg.Request) (kmsg.Response, error, bool) {
				b.KeepControl()
				return nil, nil, c.hangs
			})
			silent, _ := io.Pipe()
			defer silent.Close()
			notes, stderr := io.Pipe()
			defer notes.Close()
			go func() {
				defer stderr.Close()
				run(t.Context(), strings.Fields("--stream a --timeout 6s "+c.flags), []string{"STOWAGE_KAFKA_BROKERS=" + b.ListenAddrs()[0]},
					cli.Console{In: io.MultiReader(strings.NewReader(c.stdin), silent), Out: io.Discard, Err: stderr})
			}()
			for lines := bufio.NewScanner(notes); !strings.Contains(lines.Text(), want); {
				if !lines.Scan() {
					t.Fatal("the producer ended with no such word")
				}
			}
		})
	}
}
