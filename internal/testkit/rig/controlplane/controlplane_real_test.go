//go:build real

package controlplane_test

import (
	"net/http"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/controlplane"
	"stowage/internal/testkit/rig/stage"
)

func TestAnAccountHasItsRolesRightsAndNoOthersAfterACrashOfTheAPIServer(t *testing.T) {
	plane := controlplane.ForTest(t)
	const rbac = `"apiVersion": "rbac.authorization.k8s.io/v1", "metadata": {"name": "reader"}`
	stage.Must(t, plane.Create(
		[]byte(`{"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "tools"}}`),
		[]byte(`{"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": "reader", "namespace": "tools"}}`),
		[]byte(`{"kind": "ClusterRole", `+rbac+`, "rules": [{"apiGroups": [""], "resources": ["nodes"], "verbs": ["list"]}]}`),
		[]byte(`{"kind": "ClusterRoleBinding", `+rbac+`, "roleRef": {"kind": "ClusterRole", "name": "reader"},
			"subjects": [{"kind": "ServiceAccount", "name": "reader", "namespace": "tools"}]}`)))
	reader, err := plane.ClientOf("tools", "reader")
	stage.Must(t, err)

	plane.APIServer.Kill()
	stage.Must(t, plane.StartAPIServer())
	stage.Must(t, rig.Until(func() error { return reader.Do(http.MethodGet, "/api/v1/nodes", nil, nil) }))
	if err := reader.Do(http.MethodGet, "/api/v1/pods", nil, nil); !controlplane.HasStatus(err, http.StatusForbidden) {
		t.Errorf("listing pods gave %v", err)
	}
}
