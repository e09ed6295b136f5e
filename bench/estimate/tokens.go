package main

import (
	"path/filepath"

	"stowage/bench/internal/measure"
	"stowage/internal/testkit/rig"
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
func (b bench) tokens(python string) {
	if python == "" {
		home := filepath.Join(b.dir, "python")
		python = filepath.Join(home, "bin", "python")
		measure.Must(rig.Run("python3", "-m", "venv", home))
		measure.Must(rig.Run(python, "-m", "pip", "install", "numpy", "seqpacker==0.1.3"))
	}
	lengths := b.file("tokens", tokenLengths)
	theirs := &contender{name: "seqpacker, `obfd`", sizes: tokenLengths, command: []string{python, "-c", seqpacker, lengths}}
	ours := &contender{
		name: "`estimate --assign`", sizes: tokenLengths,
		command: b.estimate("--capacity", "8192", "--assign", filepath.Join(b.dir, "bins.txt"), lengths),
	}
	race("process, on token lengths", b.runs, theirs, ours)
	ratios("`estimate --assign` to seqpacker", ours, theirs)
}
