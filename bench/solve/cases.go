package main

import (
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"stowage/bench/internal/measure"
	"stowage/internal/input/size"
	"stowage/internal/input/workload"
	"stowage/quantity"
	"stowage/stream"
)

// A problem is a whole stream, in memory.
type problem struct {
	name  string
	kind  stream.Kind
	rule  stream.Rule
	dims  int
	sizes []quantity.Quantity // of all the items, flat, so that the collector has nothing to scan
}

func (p problem) len() int { return len(p.sizes) / p.dims }

func (p problem) item(i int) []quantity.Quantity { return p.sizes[i*p.dims : (i+1)*p.dims] }

func generate(n int64) (problems []problem) {
	for _, name := range []string{"uniform", "tokens", "planted", "triplets", "vms", "durations"} {
		w := measure.Must(workload.Named(name))
		p := problem{name: name, kind: stream.Items, rule: stream.Rule{Capacity: w.Capacity}, dims: w.Dims()}
		if name == "durations" {
			p.kind, p.rule = stream.Jobs, stream.Rule{Machines: 64}
		}
		for size := range w.Items(n, 1) {
			p.sizes = append(p.sizes, size...)
		}
		problems = append(problems, p)
	}
	return problems
}

// load reads the cases of dir/cases.tsv whose family matches. After a header, each line
// starts with a family, a file and either "--capacity C" or "--machines M". A file is
// gzipped CSV with no header.
func load(dir string, families *regexp.Regexp) (problems []problem, err error) {
	index := measure.Must(os.ReadFile(filepath.Join(dir, "cases.tsv")))
	for i, line := range strings.Split(strings.TrimSpace(string(index)), "\n")[1:] {
		cells := strings.Split(line, "\t")
		if len(cells) < 3 || !families.MatchString(cells[0]) {
			continue
		}
		p := problem{name: strings.TrimSuffix(cells[1], ".csv.gz"), kind: stream.Items}
		switch flag, value, _ := strings.Cut(cells[2], " "); flag {
		case "--capacity":
			var capacity size.Vector
			capacity, err = size.ParseCapacity(value)
			p.rule.Dimensions, p.rule.Capacity = capacity.Names, capacity.Values
		case "--machines":
			p.kind = stream.Jobs
			p.rule.Machines, err = strconv.ParseInt(value, 10, 64)
		default:
			err = fmt.Errorf("unknown flag %q", flag)
		}
		if err == nil {
			err = p.read(filepath.Join(dir, cells[1]))
		}
		if err != nil {
			return nil, fmt.Errorf("cases.tsv:%d: %w", i+2, err)
		}
		problems = append(problems, p)
	}
	if len(problems) == 0 {
		return nil, fmt.Errorf("no family in %s matches %s", dir, families)
	}
	return problems, nil
}

func (p *problem) read(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		return err
	}
	rows := csv.NewReader(text)
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) && p.dims > 0 {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		p.dims = len(row)
		for _, cell := range row {
			size, err := quantity.Parse(cell)
			if err != nil {
				return fmt.Errorf("%s:%d: %w", path, p.len()+1, err)
			}
			p.sizes = append(p.sizes, size)
		}
	}
}
