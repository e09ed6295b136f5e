package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"stowage/cmd/internal/cli"
	"stowage/internal/testkit/rig"
	"stowage/stream"
)

func TestDemoShowsEachProblemAndAClusterAndKeepsAStreamMovingThoughItsPortsAreTaken(t *testing.T) {
	busy, err := listen(0)
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	port := fmt.Sprint(busy.Addr().(*net.TCPAddr).Port)

	ctx, interrupt := context.WithTimeout(t.Context(), 2*rig.Patience)
	defer interrupt()
	screen, out := io.Pipe()
	exit := make(chan int, 1)
	go func() {
		defer out.Close()
		exit <- run(ctx, []string{"--kafka-port", port, "--http-port", port}, cli.Console{Out: out, Err: os.Stderr})
	}()
	var shown string
	for lines := bufio.NewScanner(screen); !strings.Contains(shown, "Ctrl-C") && lines.Scan(); {
		shown += lines.Text() + "\n"
	}
	for _, want := range []string{
		"== bin_packing", "== vector_bin_packing", "== makespan_scheduling", "== vector_scheduling", "== fleet", "A source reads",
		"replicas must keep apart", "== kubernetes", "\nsaving ", "\nwithout rules ", "producer --brokers", "kcat -C",
	} {
		if !strings.Contains(shown, want) {
			t.Fatalf("no %q in:\n%s", want, shown)
		}
	}

	dashboard, seen := regexp.MustCompile(`Dashboard: (\S+)`).FindStringSubmatch(shown)[1], map[int64]bool{}
	if err := rig.Until(func() error {
		response, err := http.Get(dashboard + "v1/streams/items/live")
		if err != nil {
			return err
		}
		defer response.Body.Close()
		var e stream.Published
		if json.NewDecoder(response.Body).Decode(&e) == nil && e.Items > 0 && e.UnmatchedRemovals == 0 {
			seen[e.Items] = true
		}
		if len(seen) < 2 {
			return fmt.Errorf("the live stream has not moved: %s, %+v", response.Status, e)
		}
		return nil
	}); err != nil {
		t.Error(err)
	}
	if interrupt(); <-exit != 0 {
		t.Error("Ctrl-C is not a clean exit")
	}
}
