package main

import (
	"bytes"
	"context"
	_ "embed" // the cluster
	"fmt"
	"io"

	"stowage/cmd/internal/cli"
)

// shop is a Kubernetes cluster with selectors, taints, anti-affinity, spreads, host ports and volumes.
//
//go:embed shop.json
var shop []byte

var nodeTypes = []string{
	"general.small:cpu=3800m,memory=14Gi:0.19",
	"general.medium:cpu=7800m,memory=29Gi:0.38",
	"general.large:cpu=15800m,memory=59Gi:0.77",
	"memory.medium:cpu=7800m,memory=59Gi:0.50",
	"memory.large:cpu=15800m,memory=120Gi:1.01",
}

// showCluster does what `estimate` does for the cluster, with 10% headroom.
func (d demo) showCluster(ctx context.Context) error {
	console := cli.Console{In: bytes.NewReader(shop), Out: d.Out, Err: io.Discard} // the report repeats the notes
	e := cli.Estimation{Reading: cli.NewCommand("estimate", console).AddReading(nil)}
	e.Rule.Fleet, e.Rule.Headroom = true, 0.1
	for _, text := range nodeTypes {
		candidate, err := e.Reading.ParseCandidate(text)
		if err != nil {
			return err
		}
		e.Rule.Candidates = append(e.Rule.Candidates, candidate)
	}
	estimate, err := e.Run(ctx, []string{"-"}, console)
	if err != nil {
		return err
	}
	estimate.Stream = "examples/data/shop.json"
	fmt.Fprintln(d.Out, "== kubernetes: what could this cluster save, and what do its pods' rules cost? `estimate` needs no worker for that.")
	defer fmt.Fprintln(d.Out)
	return e.Write(console, &estimate, false)
}
