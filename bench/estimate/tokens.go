package main

import (
	"errors"
	"path/filepath"
)

const tokenLengths = 3_000_000

// seqpacker packs the file by its quickest way, and keeps the bins in memory where estimate writes them.
const seqpacker = `
import json, sys, numpy, seqpacker
lengths = numpy.loadtxt(sys.argv[1], dtype=numpy.int64)
items, starts = seqpacker.Packer(capacity=8192, strategy="obfd").pack_flat(lengths)
print(json.dumps({"items": len(items), "estimate": len(starts) + 1}))
`

// tokens compares --assign with the packer that people use for training data.
func (b bench) tokens(python string) error {
	if python == "" {
		home := filepath.Join(b.dir, "python")
		python = filepath.Join(home, "bin", "python")
		if err := errors.Join(run("python3", "-m", "venv", home), run(python, "-m", "pip", "install", "numpy", "seqpacker==0.1.3")); err != nil {
			return err
		}
	}
	lengths, err := b.file("tokens", tokenLengths)
	if err != nil {
		return err
	}
	theirs := &contender{name: "seqpacker, `obfd`", sizes: tokenLengths, command: []string{python, "-c", seqpacker, lengths}}
	ours := &contender{
		name: "`estimate --assign`", sizes: tokenLengths,
		command: b.estimate("--capacity", "8192", "--assign", filepath.Join(b.dir, "bins.txt"), lengths),
	}
	if err := race("process, on token lengths", b.runs, theirs, ours); err != nil {
		return err
	}
	ratios("`estimate --assign` to seqpacker", ours, theirs)
	return nil
}
