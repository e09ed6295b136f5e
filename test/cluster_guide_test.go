package test

import (
	"os"
	"path/filepath"
	"strings"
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
	env := []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "DATA=" + dir}

	commands := 0
	for _, block := range guideBlock.FindAllStringSubmatch(string(page), -1) {
		for _, step := range guideCommand.FindAllStringSubmatch(block[1], -1) {
			commands++
			if r := stage.Run(t, "", env, "sh", "-c", `cd "$DATA" && `+step[1]); r.Code != 0 || !showsAs(r.Stdout, step[2]) {
				t.Errorf("$ %s\nexit code %d\n%s%s\nThe guide shows:\n%s", step[1], r.Code, r.Stdout, r.Stderr, step[2])
			}
		}
	}
	if prompts := strings.Count(string(page), "\n$ "); commands != prompts || commands == 0 {
		t.Errorf("ran %d of the guide's %d commands", commands, prompts)
	}
}
