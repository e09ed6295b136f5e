package kube

import (
	"bytes"
	"encoding/json"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// privateObjects have the word PRIVATE in every kind of member that must stay in the cluster.
var privateObjects = []string{
	`{"apiVersion":"v1","kind":"Pod","metadata":{"name":"web-1","namespace":"shop","uid":"u1","resourceVersion":"17","labels":{"b":"2","app":"web"},
	"annotations":{"a":"PRIVATE"},"managedFields":[{"manager":"PRIVATE"}],"ownerReferences":[{"kind":"ReplicaSet","name":"web","uid":"PRIVATE"}]},
	"spec":{"nodeName":"n1","serviceAccountName":"PRIVATE","imagePullSecrets":[{"name":"PRIVATE"}],"resourceClaims":[{"name":"PRIVATE"}],
	"containers":[{"name":"app","image":"PRIVATE","command":["PRIVATE"],"args":["PRIVATE"],"env":[{"name":"PRIVATE","value":"PRIVATE"}],
	"envFrom":[{"secretRef":{"name":"PRIVATE"}}],"ports":[{"name":"PRIVATE","hostPort":80,"containerPort":8080,"hostIP":"10.0.0.1"}],
	"resources":{"requests":{"memory":"1Gi","cpu":"250m"}},"livenessProbe":{"exec":{"command":["PRIVATE"]}}}],
	"ephemeralContainers":[{"name":"PRIVATE"}],"tolerations":[{"operator":"Exists","tolerationSeconds":300}],
	"volumes":[{"name":"PRIVATE","secret":{"secretName":"PRIVATE"}},{"name":"PRIVATE","persistentVolumeClaim":{"claimName":"data"}}],
	"affinity":{"podAntiAffinity":{"requiredDuringSchedulingIgnoredDuringExecution":[{"topologyKey":"zone","labelSelector":{},"namespaceSelector":{}}],
	"preferredDuringSchedulingIgnoredDuringExecution":[{"podAffinityTerm":{"topologyKey":"PRIVATE"}}]}}},
	"status":{"phase":"Running","message":"PRIVATE","podIP":"PRIVATE",
	"conditions":[{"type":"Ready","status":"True","lastTransitionTime":"2026-01-06T00:00:00Z"},{"type":"PodResizePending","reason":"Infeasible","message":"PRIVATE"}],
	"containerStatuses":[{"name":"app","restartCount":3,"allocatedResources":{},"state":{"terminated":{"message":"PRIVATE"}}}]}}`,
	`{"apiVersion":"v1","kind":"Node","metadata":{"name":"n1","uid":"u2"},"spec":{"providerID":"PRIVATE","unschedulable":true,"taints":[{"key":"gpu","effect":"NoSchedule"}]},
	"status":{"allocatable":{"cpu":"4"},"capacity":{"cpu":4},"images":[{"names":["PRIVATE"]}],"addresses":[{"address":"PRIVATE"}],
	"conditions":[{"type":"Ready","status":"True","lastHeartbeatTime":"2026-01-06T00:00:00Z"}]}}`,
	`{"apiVersion":"apps/v1","kind":"DaemonSet","metadata":{"name":"logs"},"spec":{"template":{"metadata":{"annotations":{"a":"PRIVATE"}},
	"spec":{"nodeSelector":{"os":"linux"},"initContainers":[{"name":"i","args":["PRIVATE"]}],"containers":[{"name":"c","env":[{"value":"PRIVATE"}]}]}}},"status":{"numberReady":3}}`,
	`{"apiVersion":"v1","kind":"PersistentVolume","metadata":{"name":"v"},"spec":{"csi":{"volumeAttributes":{"password":"PRIVATE"}},
	"nodeAffinity":{"required":{"nodeSelectorTerms":[{"matchExpressions":[{"key":"zone","operator":"In","values":["a"]}]}]}}}}`,
	`{"apiVersion":"storage.k8s.io/v1","kind":"StorageClass","metadata":{"name":"fast"},"parameters":{"key":"PRIVATE"},
	"allowedTopologies":[{"matchLabelExpressions":[{"key":"zone","values":["a"]}]}]}`,
}

func mustPrune(t *testing.T, object string) string {
	t.Helper()
	pruned, err := Prune([]byte(object))
	if err != nil {
		t.Fatalf("%v: %s", err, object)
	}
	return string(pruned)
}

func TestPruneKeepsNothingPrivate(t *testing.T) {
	for _, object := range privateObjects {
		if pruned := mustPrune(t, object); strings.Contains(pruned, "PRIVATE") {
			t.Error(pruned)
		}
	}
}

func TestPruneWritesKubernetesOwnNames(t *testing.T) {
	for _, object := range privateObjects {
		pruned := mustPrune(t, object)
		for word := range strings.SplitSeq(pruned, `"`) {
			if strings.Contains(pruned, `"`+word+`":`) && !strings.Contains(object, `"`+word+`":`) {
				t.Errorf("%q is not a member of %s", word, object)
			}
		}
	}
}

func TestOnlyAChangeThatIsReadChangesThePrunedObject(t *testing.T) {
	for _, c := range []struct {
		old, new string
		isRead   bool
	}{
		{"PRIVATE", "other", false},
		{`"17"`, `"18"`, false},
		{"2026-01-06", "2026-01-07", false},
		{`"type":"Ready","status":"True"`, `"type":"Ready","status":"False"`, false},
		{`"restartCount":3`, `"restartCount":4`, false},
		{`"numberReady":3`, `"numberReady":2`, false},
		{`"b":"2","app":"web"`, ` "app": "web", "b": "2" `, false},
		{`"name":"n1","uid":"u2"`, `"uid":"u2","name":"n1"`, false},
		{"250m", "251m", true},
		{"Infeasible", "Deferred", true},
		{"Running", "Succeeded", true},
		{`"unschedulable":true`, `"unschedulable":false`, true},
		{`"labelSelector":{},`, "", true},
	} {
		changed := slices.ContainsFunc(privateObjects, func(object string) bool {
			return mustPrune(t, object) != mustPrune(t, strings.ReplaceAll(object, c.old, c.new))
		})
		if changed != c.isRead || !strings.Contains(strings.Join(privateObjects, ""), c.old) {
			t.Errorf("%s to %s: changed is %v", c.old, c.new, changed)
		}
	}
}

// FuzzPrune holds that Parse cannot tell an object from its pruned form.
func FuzzPrune(f *testing.F) {
	text, err := os.ReadFile("../../../examples/data/cluster.json")
	var list struct{ Items []json.RawMessage }
	if err != nil || json.Unmarshal(text, &list) != nil || len(list.Items) == 0 {
		f.Fatal("cannot read the example of a cluster: ", err)
	}
	for _, item := range list.Items {
		if _, err := Prune(item); err != nil {
			f.Fatal(err)
		}
		f.Add([]byte(item))
	}
	for _, object := range privateObjects {
		f.Add([]byte(object))
	}
	f.Add([]byte(`{"kind":"Job","spec":{"parallelism":0,"template":{"spec":{"containers":[{}]}}},"status":{"conditions":[{"type":"Failed","status":"True"}]}}`))
	f.Add([]byte(`{"kind":"Node","status":{"capacity":{"cpu":"-1"}}}`))
	f.Fuzz(func(t *testing.T, object []byte) {
		pruned, err := Prune(object)
		if err != nil {
			return
		}
		if again, err := Prune(pruned); err != nil || !bytes.Equal(again, pruned) {
			t.Fatalf("%s is pruned again to %s, %v", pruned, again, err)
		}
		want, wantErr := Parse(object)
		got, gotErr := Parse(pruned)
		if wantErr != nil {
			return // a member that was overridden, or is one of an event's, may be at fault
		} else if gotErr != nil {
			t.Fatalf("%s: %v", pruned, gotErr)
		}
		if got.Finished() != want.Finished() || !reflect.DeepEqual(got.Request(), want.Request()) {
			t.Fatalf("%s has lost a condition that is read", pruned)
		}
		// Whether a kind that is not known holds pods is told from its whole text.
		got.hidesPods, got.Status.Conditions = want.hidesPods, want.Status.Conditions
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%s gives\n%+v, not\n%+v", pruned, got, want)
		}
	})
}

func TestAnAmountThatIsRefusedIsRefusedAfterPruning(t *testing.T) {
	if _, err := Parse([]byte(mustPrune(t, strings.Replace(privateObjects[0], "250m", "lots", 1)))); err == nil {
		t.Error("the pod was read")
	}
}

func TestPruneRefusesWhatIsNoObject(t *testing.T) {
	for _, text := range []string{``, `null`, `[]`, `{}`, `{"kind":"Pod"`, `{"kind":"Pod","metadata":{"name":{"a":1}}}`, `{"type":"ADDED","object":{"kind":"Pod"}}`} {
		if pruned, err := Prune([]byte(text)); err == nil {
			t.Errorf("%s gives %s", text, pruned)
		}
	}
}

func TestAnEventThatHasAKindIsStillAnEvent(t *testing.T) {
	o, err := Parse([]byte(`{"kind":"WatchEvent","type":"ADDED","object":{"kind":"Node","metadata":{"name":"n"}}}`))
	if err != nil || o.Kind != "Node" || o.Event != "ADDED" {
		t.Errorf("it is read as %+v: %v", o, err)
	}
}
