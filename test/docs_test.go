package test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func TestEveryLinkInTheDocsLeadsToAFileAndItsHeading(t *testing.T) {
	t.Parallel()
	root := os.DirFS("..")
	find := func(pattern *regexp.Regexp, page string) (found []string) {
		text, err := fs.ReadFile(root, page)
		stage.Must(t, err)
		for _, match := range pattern.FindAllSubmatch(codeBlock.ReplaceAll(text, nil), -1) {
			found = append(found, string(match[1]))
		}
		return found
	}
	pages := []string{"README.md"}
	stage.Must(t, fs.WalkDir(root, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return err
	}))

	links := 0
	for _, page := range pages {
		for _, link := range find(linkTarget, page) {
			if strings.Contains(link, "://") {
				continue
			}
			links++
			file, anchor, _ := strings.Cut(link, "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := fs.Stat(root, target); err != nil {
				t.Errorf("%s links to %s: %v", page, link, err)
			} else if anchor != "" && !slices.ContainsFunc(find(heading, target), func(h string) bool { return anchorOf(h) == anchor }) {
				t.Errorf("%s links to %s, and there is no such heading", page, link)
			}
		}
	}
	if links == 0 {
		t.Error("found no link, so this test looks for the wrong thing")
	}
}

// anchorOf returns the anchor that GitHub gives a heading.
func anchorOf(title string) string {
	return strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(title), ""), " ", "-")
}
