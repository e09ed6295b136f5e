package test

import (
	"os"
	"path/filepath"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

func TestTheClusterGuidesCommandsPrintWhatItShows(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../docs/guides/cluster.md")
	stage.Must(t, err)
	dir := t.TempDir()
	for _, name := range []string{"shop.json", "types.csv"} {
		text, err := os.ReadFile(filepath.Join("../examples/data", name))
		stage.Must(t, err)
		stage.Must(t, os.WriteFile(filepath.Join(dir, name), text, 0o600))
	}
	stage.Must(t, rig.Build(dir, "estimate"))
	runGuide(t, page, []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "DATA=" + dir})
}
