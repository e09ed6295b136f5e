package test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

var (
	guideRules   = regexp.MustCompile("(?s)```yaml\nstreams:\n(.*?)```")
	guideFile    = regexp.MustCompile("(?s)```yaml\n# (\\S+)\n(.*?)```")
	guideBlock   = regexp.MustCompile("(?s)```console\n(.*?)```")
	guideCommand = regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*)\n((?:[^$\n].*\n|\n)*)`)
	// The gap, and so these words, may differ with the time that the solver gets.
	guideProof  = regexp.MustCompile(`\((the estimate is optimal|gap [\d.]+%)\)|note +the clock cut.*`)
	guideNumber = regexp.MustCompile(`\d+(,\d{3})*(\.\d+)?`)
)

// showsAs reports whether a command's output is as the guide shows it, where ... stands for
// any text and numbers may be off by the little that another sound estimate would make them.
func showsAs(output, shown string) bool {
	tidy := func(text string) string {
		return strings.Join(strings.Fields(guideProof.ReplaceAllString(text, "")), " ")
	}
	value := func(text string) float64 {
		x, _ := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
		return x
	}
	pattern := guideNumber.ReplaceAllLiteralString(tidy(shown), "\x00")
	pattern = strings.NewReplacer("\x00", `(\d+(?:,\d{3})*(?:\.\d+)?)`, ` \.\.\. `, `.*?`, ` \.\.\.`, `.*?`, `\.\.\.`, `.*?`).Replace(regexp.QuoteMeta(pattern))
	found := regexp.MustCompile("^" + pattern + "$").FindStringSubmatch(tidy(output))
	return found != nil && slices.EqualFunc(found[1:], guideNumber.FindAllString(tidy(shown), -1), func(got, want string) bool {
		return math.Abs(value(got)-value(want)) <= 0.02*value(want)
	})
}

func TestTheGuidesCommandsPrintWhatItShows(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../docs/guides/worker.md")
	stage.Must(t, err)
	dir := t.TempDir()
	stage.Must(t, os.CopyFS(dir, os.DirFS("../examples/data")))
	for _, file := range guideFile.FindAllSubmatch(page, -1) {
		stage.Must(t, os.WriteFile(filepath.Join(dir, string(file[1])), file[2], 0o600))
	}
	rules := strings.ReplaceAll(string(guideRules.FindSubmatch(page)[1]), "catalog: ", "catalog: "+dir+"/")
	s := stage.New(t, stage.Options{Rules: rules})
	s.StartWorker()
	stage.Must(t, rig.Build(dir, "estimate"))
	env := append(s.Settings(), "PATH="+dir+":"+filepath.Dir(stage.Binary(t, "producer"))+":"+os.Getenv("PATH"), "DATA="+dir)
	runGuide(t, page, env)
}

// runGuide runs each command of a page in the folder $DATA, and compares its output with the page's.
func runGuide(t *testing.T, page []byte, env []string) {
	t.Helper()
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
