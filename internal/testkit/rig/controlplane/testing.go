package controlplane

import (
	"errors"
	"os"
	"testing"
)

// ForTest starts a control plane that ends with the test. Without the servers it skips the test, but fails it in CI.
func ForTest(t testing.TB) *ControlPlane {
	t.Helper()
	c, err := Start(t.TempDir())
	if errors.Is(err, ErrMissing) && os.Getenv("CI") == "" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}
