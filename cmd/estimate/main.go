// Estimate bounds the bins or the makespan for the sizes in a file, with the worker's
// summaries and solvers but without Kafka or Redis.
package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/formats"
	"stowage/internal/input/size"
	"stowage/stream"
	"stowage/summaries"
)

const synopsis = `Usage: estimate --capacity C [flags] FILE    the fewest bins
       estimate --catalog TYPES [flags] FILE the cheapest mix of types of bin
       estimate --machines M [flags] FILE    the least makespan
       estimate --deadline D [flags] FILE    the fewest machines that finish in time

Prints an estimate that can be reached, and a lower bound that cannot be beaten.
FILE is a table of text, JSON, YAML, a workbook, Parquet or a test report, or - for standard input.
Several files are read as one.
`

const examples = `Examples:
  estimate --capacity 150 weights.txt
  estimate --capacity cpu=40,memory=128 --plan vms.csv
  estimate --capacity 8192 --columns tokens --json requests.csv.gz
  estimate --machines 8 --assign shards.txt --label name durations.json
  estimate --machines 8 --group-by classname reports/*.xml
  estimate --capacity 8192 --jq '.input_ids | length' tokens.jsonl
  kubectl get nodes,pods,pvc,pv -A -o json | estimate -
  estimate --catalog types.csv --nodes fleet.json --assign pods.tsv --label name cluster.json
  estimate --catalog types.csv --types 'arch=arm64,family=m*' --headroom 10% pods.json
  estimate --fleet --candidate owned:16,64:0:limit=5 --candidate rented:8,32:0.38 vms.csv

The exit code is 0 with an estimate, 1 for bad input and 2 for bad flags.
`

// fineEpsilon is the gap that a file is solved to. The worker's is wider, since it keeps and
// solves many streams at once, and the paper's methods need too much memory for this one.
const fineEpsilon = 0.001

func main() {
	os.Exit(run(context.Background(), os.Args[1:], cli.Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}

func run(ctx context.Context, args []string, console cli.Console) int {
	c := cli.NewCommand("estimate", console)
	c.Synopsis, c.Examples = synopsis, examples
	var e cli.Estimation
	f, rule := c.Flags, &e.Rule
	f.Func("capacity", "a bin's capacity `C`: 150, or 40,128 by position, or cpu=40,memory=128Gi by column name; for jobs, the unit of load (default 1)",
		func(text string) (err error) {
			rule.Dimensions, rule.Capacity, err = e.Reading.ParseBin(text, size.ParseCapacity)
			return err
		})
	f.Int64Var(&rule.Machines, "machines", 0, "schedule the sizes as jobs on `M` machines")
	f.Func("deadline", "find the fewest machines whose makespan is at most `D`, in the unit of the sizes or as a duration such as 1h30m", e.SetDeadline)
	f.Int64Var(&rule.MaxItems, "max-items", 0, "put at most `N` items in a bin")
	f.Func("candidate", "price a type of bin, `NAME:CAPACITY:PRICE`, which :limit=N and :max_items=N may follow; repeat it to find the cheapest", func(text string) error {
		candidate, err := e.Reading.ParseCandidate(text)
		rule.Candidates = append(rule.Candidates, candidate)
		return err
	})
	c.AddFleet(&e)
	asJSON := f.Bool("json", false, "print the estimate record, as the worker publishes it")
	f.BoolVar(&e.Query.Plan, "plan", false, "show what goes in the bins or on the machines")
	f.StringVar(&e.Assign, "assign", "", "write each item's bin or machine, from 0, to `OUT` (- for standard output), a line each in input order")
	f.StringVar(&e.Label, "label", "", "with --assign, follow each number with a tab and the column `C`")
	f.StringVar(&e.Nodes, "nodes", "", "write the fleet of a Kubernetes cluster to `OUT` as a List of Node objects, in the order of the bins of --assign")
	f.BoolVar(&e.Query.IgnoreRules, "ignore-rules", false, "let any pod or item go to any bin, whatever its rules of placement")
	f.Uint64Var(&e.Query.Seed, "seed", 0, "with --assign, a number `N` that selects another placement of the same cost")
	defaults := rule.WithDefaults()
	f.Float64Var(&rule.Epsilon, "epsilon", 0, "aim for a gap of `E` (default 0.001 with the method auto, else 0.01)")
	f.DurationVar(&rule.TimeLimit, "time-limit", defaults.TimeLimit, "do the work that fits in `D`, and give the best interval so far")
	methods := func(jobs bool) string { return strings.Join(summaries.Methods(summaries.Spec{Jobs: jobs}), ", ") }
	method := f.String("method", defaults.PackMethod, "the summary `M`: for bins "+methods(false)+"; for jobs "+methods(true))
	f.IntVar(&rule.Budget, "budget", 0, "keep `N` sizes apart in an auto summary (default: follows from --epsilon)")
	f.BoolVar(&rule.Removals, "removals", false, `obey "op": "remove" in JSON records`)
	e.Reading = c.AddReading(formats.All)

	return c.Run(args, func() error {
		paths, err := c.Files()
		if err == nil {
			err = check(c, &e)
		}
		if err != nil {
			return err
		}
		if !f.Changed("epsilon") && *method == defaults.PackMethod {
			rule.Epsilon = fineEpsilon
		}
		if f.Changed("machines") || f.Changed("deadline") {
			e.Kind, rule.ScheduleMethod = stream.Jobs, *method
		} else {
			rule.PackMethod = *method
		}
		estimate, err := e.Run(ctx, paths, console)
		if err != nil {
			return err
		}
		return e.Write(console, &estimate, *asJSON)
	})
}

func check(c *cli.Command, e *cli.Estimation) error {
	switch asJSON, _ := c.Flags.GetBool("json"); {
	case c.Flags.Changed("deadline") && e.Query.Deadline.IsZero():
		return cli.Usagef("--deadline must be more than 0")
	case c.Flags.Changed("assign") && e.Assign == "":
		return cli.Usagef("--assign needs the name of a file")
	case c.Flags.Changed("nodes") && e.Nodes == "":
		return cli.Usagef("--nodes needs the name of a file")
	case e.Nodes != "" && filepath.Clean(e.Nodes) == filepath.Clean(e.Assign):
		return cli.Usagef("--nodes and --assign both want %s", e.Nodes)
	case asJSON && e.Nodes == "-":
		return cli.Usagef("--json and --nodes - both want standard output")
	case c.Flags.Changed("seed") && e.Assign == "":
		return cli.Usagef("--seed needs --assign")
	case e.Label != "" && e.Assign == "":
		return cli.Usagef("--label needs --assign")
	case asJSON && e.Assign == "-":
		return cli.Usagef("--json and --assign - both want standard output")
	}
	if err := c.Positive("machines", "max-items", "epsilon", "time-limit", "budget"); err != nil {
		return err
	}
	for _, flag := range []string{"max-items", "candidate", "catalog", "fleet", "types", "reserve", "headroom", "nodes", "placement"} {
		if err := c.Exclusive([2]string{"machines", flag}, [2]string{"deadline", flag}); err != nil {
			return err
		}
	}
	return c.Exclusive([2]string{"machines", "deadline"}, [2]string{"catalog", "capacity"})
}
