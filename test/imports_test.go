package test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

// An importGraph holds what each package imports, tests aside.
type importGraph map[string][]string

func loadImports(t *testing.T) importGraph {
	t.Helper()
	r := stage.Run(t, "", nil, "go", "list", "-deps", "-f", `{{.ImportPath}}|{{.Dir}}|{{join .Imports " "}}`, "stowage/...")
	if r.Code != 0 {
		t.Fatal(r.Stderr)
	}
	graph := importGraph{}
	for line := range strings.Lines(r.Stdout) {
		fields := strings.Split(line, "|")
		graph[fields[0]] = strings.Fields(fields[2])
		if within(fields[0], "stowage") {
			// go test reuses a result unless something that the test looked at has changed.
			_, err := os.ReadDir(fields[1])
			stage.Must(t, err)
		}
	}
	return graph
}

func within(path, tree string) bool { return path == tree || strings.HasPrefix(path, tree+"/") }

// chain returns the shortest chain of imports from a package into a tree of packages, or "".
func (g importGraph) chain(from, tree string) string {
	chains := map[string]string{from: from}
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		path := queue[0]
		if within(path, tree) {
			return chains[path]
		}
		for _, next := range g[path] {
			if chains[next] == "" {
				chains[next] = chains[path] + " imports " + next
				queue = append(queue, next)
			}
		}
	}
	return ""
}

// floors lists the module's folders from the ground up. A package imports from its own floor and those below.
var floors = [][]string{
	{"internal/base"},
	{"quantity", "bracket"},
	{"internal/codec"},
	{"summaries", "solve"},
	{"internal/placement"},
	{"stream", "snapshot"},
	{"internal/input"},
	{"catalog", "config", "internal/cluster"},
	{"internal/remote"},
	{"consumer"},
	{"internal/testkit"},
	{"cmd", "api", "deploy", "examples", "test"},
}

func floorOf(path string) int {
	return slices.IndexFunc(floors, func(trees []string) bool {
		return slices.ContainsFunc(trees, func(tree string) bool { return within(path, "stowage/"+tree) })
	})
}

func TestNoImportRunsUpBetweenFloors(t *testing.T) {
	t.Parallel()
	for path, imports := range loadImports(t) {
		if !within(path, "stowage") {
			continue
		}
		if floorOf(path) < 0 {
			t.Errorf("%s is on no floor", path)
		}
		for _, imported := range imports {
			if floorOf(imported) > floorOf(path) {
				t.Errorf("%s imports %s, which is on a higher floor", path, imported)
			}
		}
	}
}

func TestTheCoreImportsNeitherKafkaNorRedisNorHTTP(t *testing.T) {
	t.Parallel()
	graph := loadImports(t)
	core := []string{"stowage/quantity", "stowage/bracket", "stowage/summaries", "stowage/solve", "stowage/stream"}
	for _, path := range core {
		if _, found := graph[path]; !found {
			t.Errorf("there is no package %s", path)
		}
	}
	// Stowage's own HTTP layer is caught by its import of net/http.
	for _, outside := range []string{"github.com/twmb/franz-go", "github.com/redis/go-redis", "net/http"} {
		if graph.chain("stowage/cmd/worker", outside) == "" {
			t.Errorf("the worker does not import %s, so this test looks for the wrong name", outside)
		}
		for path := range graph {
			inCore := slices.ContainsFunc(core, func(tree string) bool { return within(path, tree) })
			if chain := graph.chain(path, outside); inCore && chain != "" {
				t.Error(chain)
			}
		}
	}
}

func TestOnlyTestsAndTheDemoImportTheTestKit(t *testing.T) {
	t.Parallel()
	const testkit, demo = "stowage/internal/testkit", "stowage/cmd/demo"
	graph := loadImports(t)
	if graph.chain(demo, testkit) == "" {
		t.Errorf("the demo does not import %s, so this test looks for the wrong name", testkit)
	}
	for path := range graph {
		if chain := graph.chain(path, testkit); chain != "" && path != demo && !within(path, testkit) {
			t.Error(chain)
		}
	}
}

// The Prometheus client imports net/http, so only direct imports can be refused. The
// compiler already keeps consumer from cmd/internal/web.
func TestTheEmbeddedWorkerServesNoHTTP(t *testing.T) {
	t.Parallel()
	for path, imports := range loadImports(t) {
		if within(path, "stowage/consumer") && slices.Contains(imports, "net/http") {
			t.Errorf("%s imports net/http", path)
		}
	}
}

func TestTheWorkerLinksNoLibraryOfAFileFormat(t *testing.T) {
	t.Parallel()
	graph := loadImports(t)
	for _, library := range []string{"github.com/xuri/excelize", "github.com/parquet-go"} {
		if graph.chain("stowage/cmd/estimate", library) == "" {
			t.Errorf("estimate does not import %s, so this test looks for the wrong name", library)
		}
		if chain := graph.chain("stowage/cmd/worker", library); chain != "" {
			t.Error(chain)
		}
	}
}

func TestOnlyTheWatcherLinksKubernetesLibrariesAndFewOfThem(t *testing.T) {
	t.Parallel()
	const watcher = "stowage/cmd/watcher"
	graph := loadImports(t)
	if graph.chain(watcher, "k8s.io/client-go") == "" {
		t.Error("the watcher does not import client-go, so this test looks for the wrong name")
	}
	for path := range graph {
		if !within(path, "stowage") || path == watcher || path == "stowage/cmd/internal/watcher" {
			continue
		}
		if chain := graph.chain(path, "k8s.io"); chain != "" {
			t.Error(chain)
		}
	}
	// The types of every API would take minutes to compile.
	for _, library := range []string{"k8s.io/api", "k8s.io/client-go/kubernetes"} {
		if chain := graph.chain(watcher, library); chain != "" {
			t.Error(chain)
		}
	}
}

func TestTheDemoLinksNoLibraryThatItDoesNotRun(t *testing.T) {
	t.Parallel()
	graph := loadImports(t)
	r := stage.Run(t, "", nil, "go", "list", "-tags", "demo", "-deps", "stowage/cmd/demo")
	if r.Code != 0 {
		t.Fatal(r.Stderr)
	}
	for _, library := range []string{"github.com/aws", "github.com/twmb/avro", "github.com/bufbuild", "github.com/xuri", "github.com/parquet-go"} {
		if graph.chain("stowage/cmd/worker", library) == "" && graph.chain("stowage/cmd/estimate", library) == "" {
			t.Errorf("no command imports %s, so this test looks for the wrong name", library)
		}
		if strings.Contains(r.Stdout, library) {
			t.Errorf("the demo imports %s", library)
		}
	}
}
