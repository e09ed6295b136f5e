//go:build real

package examples_test

import (
	"os"
	"path/filepath"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

func TestThePythonClientReadsTheEstimateOfWhatItSent(t *testing.T) {
	t.Parallel()
	cache, err := rig.CacheDir()
	stage.Must(t, err)
	environment := filepath.Join(cache, "python-example")
	if _, err := os.Stat(environment + "/bin/pip"); err != nil {
		prepare(t, "python3", "-m", "venv", environment)
	}
	prepare(t, environment+"/bin/pip", "install", "--quiet", "-r", "python/requirements.txt")
	checkClient(t, environment+"/bin/python", "python/client.py")
}

func TestTheJavaClientReadsTheEstimateOfWhatItSent(t *testing.T) {
	t.Parallel()
	project := t.TempDir()
	stage.Must(t, os.CopyFS(project, os.DirFS("java")))
	prepare(t, "mvn", "-B", "-q", "-f", project, "compile", "exec:help")
	checkClient(t, "mvn", "-B", "-q", "-f", project, "exec:java")
}
