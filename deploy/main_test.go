//go:build deploy

// Package deploy_test checks what is shipped beside the code. `make test-deploy`
// installs the tools that it needs and names them in the environment.
package deploy_test

import (
	"cmp"
	"os"
	"os/exec"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

func TestMain(m *testing.M) {
	// Helm must reach no cluster but a test's own, and HELM_KUBEAPISERVER would win even over --kubeconfig.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "HELM_") || strings.HasPrefix(name, "KUBERNETES_") {
			os.Unsetenv(name)
		}
	}
	os.Setenv("KUBECONFIG", os.DevNull)
	stage.Main(m)
}

var (
	helm     = cmp.Or(os.Getenv("HELM"), "helm")
	promtool = cmp.Or(os.Getenv("PROMTOOL"), "promtool")
	validate = cmp.Or(os.Getenv("VALIDATE"), "kubernetes-validate")
)

// run returns the standard output of a command that must succeed. Some compile for
// minutes, so there is no time limit but the test's.
func run(t *testing.T, command string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), command, args...)
	cmd.Env, cmd.Stderr = rig.Environ(), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, stdout, stderr.String())
	}
	return string(stdout)
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	stage.Must(t, err)
	return string(data)
}

func lookPath(t *testing.T, command string) string {
	t.Helper()
	path, err := exec.LookPath(command)
	stage.Must(t, err)
	return path
}
