//go:build deploy

package deploy_test

import (
	"encoding/base64"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"stowage/internal/testkit/rig/stage"
)

// A manifest has the fields that the tests read, of any kind of object.
type manifest struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     yaml.Node
	Rules    []struct{ Resources, Verbs []string }
}

type pod struct {
	Metadata struct{ Annotations map[string]string }
	Spec     struct {
		Grace           int    `yaml:"terminationGracePeriodSeconds"`
		Token           bool   `yaml:"automountServiceAccountToken"`
		Account         string `yaml:"serviceAccountName"`
		SecurityContext struct {
			NonRoot bool `yaml:"runAsNonRoot"`
		} `yaml:"securityContext"`
		Containers []container
		Volumes    []volume
	}
}

type container struct {
	Image         string
	Command, Args []string
	Resources     struct{ Requests, Limits map[string]string }
	Env           []struct {
		Name, Value string
		From        struct {
			Secret *struct{ Name, Key string } `yaml:"secretKeyRef"`
			Field  *struct {
				Path string `yaml:"fieldPath"`
			} `yaml:"fieldRef"`
		} `yaml:"valueFrom"`
	}
	Mounts          []mount `yaml:"volumeMounts"`
	Liveness        probe   `yaml:"livenessProbe"`
	Readiness       probe   `yaml:"readinessProbe"`
	SecurityContext struct {
		ReadOnly     bool `yaml:"readOnlyRootFilesystem"`
		Capabilities struct{ Drop []string }
	} `yaml:"securityContext"`
}

type mount struct {
	Name string
	Path string `yaml:"mountPath"`
}

type probe struct {
	Get struct{ Path string } `yaml:"httpGet"`
}

type volume struct {
	Name      string
	ConfigMap *struct{ Name string } `yaml:"configMap"`
	Projected struct {
		Sources []struct {
			Secret struct {
				Name  string
				Items []struct{ Key, Path string }
			}
		}
	}
}

// A release is the chart, rendered as "stowage" in the namespace "planning".
type release struct {
	t         *testing.T
	text      string
	manifests []manifest
}

func templateArgs(values string, args ...string) []string {
	return append([]string{"template", "stowage", "helm", "--namespace", "planning", "--values", "testdata/" + values + ".yaml"}, args...)
}

func render(t *testing.T, values string, args ...string) *release {
	t.Helper()
	return parse(t, run(t, helm, templateArgs(values, args...)...))
}

// notes returns what Helm tells the user after an install.
func notes(t *testing.T, values string, args ...string) string {
	t.Helper()
	_, text, _ := strings.Cut(run(t, helm, append([]string{"install", "--dry-run=client"}, templateArgs(values, args...)[1:]...)...), "\nNOTES:")
	return text
}

func checkRefused(t *testing.T, cause string, args ...string) {
	t.Helper()
	if result := stage.Run(t, "", nil, helm, templateArgs("minimal", args...)...); result.Code == 0 || !strings.Contains(result.Stderr, cause) {
		t.Errorf("%s: exit %d, %s", args, result.Code, result.Stderr)
	}
}

func parse(t *testing.T, text string) *release {
	t.Helper()
	r := &release{t: t, text: text}
	for decoder := yaml.NewDecoder(strings.NewReader(r.text)); ; {
		var m manifest
		if err := decoder.Decode(&m); errors.Is(err, io.EOF) {
			return r
		} else if err != nil {
			t.Fatal(err)
		}
		r.manifests = append(r.manifests, m)
	}
}

func (r *release) find(kind, name string) *manifest {
	r.t.Helper()
	i := slices.IndexFunc(r.manifests, func(m manifest) bool { return m.Kind == kind && m.Metadata.Name == name })
	if i < 0 {
		r.t.Fatalf("no %s %s was rendered", kind, name)
	}
	return &r.manifests[i]
}

type deployment struct {
	Replicas int
	Strategy struct{ Type string }
	Template pod
}

func (r *release) deployment(name string) (d deployment) {
	r.t.Helper()
	stage.Must(r.t, r.find("Deployment", name).Spec.Decode(&d))
	return d
}

// pod returns the template of the workers.
func (r *release) pod() pod { return r.deployment("stowage").Template }

// secret returns a key of an existing Secret, given as "name/key", or of a rendered one.
func (r *release) secret(name, key string, existing map[string]string) string {
	r.t.Helper()
	if value, found := existing[name+"/"+key]; found {
		return value
	}
	value, err := base64.StdEncoding.DecodeString(r.find("Secret", name).Data[key])
	if err != nil || len(value) == 0 {
		r.t.Fatalf("the Secret %s has no key %s", name, key)
	}
	return string(value)
}

// materialize does the kubelet's part for a new pod of a Deployment: it writes the volumes under a
// temporary root, and returns the container's arguments and environment with their paths moved there.
func (r *release) materialize(name string, existing map[string]string) (args, env []string) {
	spec, root := r.deployment(name).Template.Spec, r.t.TempDir()
	worker := spec.Containers[0]
	var moves []string
	for _, m := range worker.Mounts {
		moves = append(moves, m.Path+"/", root+m.Path+"/")
	}
	move := strings.NewReplacer(moves...).Replace
	for _, m := range worker.Mounts {
		write := func(name, content string) {
			stage.Must(r.t, os.MkdirAll(root+m.Path, 0o700))
			stage.Must(r.t, os.WriteFile(filepath.Join(root, m.Path, name), []byte(content), 0o600))
		}
		v := spec.Volumes[slices.IndexFunc(spec.Volumes, func(v volume) bool { return v.Name == m.Name })]
		if v.ConfigMap != nil {
			for name, content := range r.find("ConfigMap", v.ConfigMap.Name).Data {
				write(name, move(content))
			}
		}
		for _, source := range v.Projected.Sources {
			for _, item := range source.Secret.Items {
				write(item.Path, r.secret(source.Secret.Name, item.Key, existing))
			}
		}
	}
	for _, arg := range worker.Args {
		args = append(args, move(arg))
	}
	var references []string
	for _, variable := range worker.Env {
		variable.Value = strings.NewReplacer(references...).Replace(variable.Value)
		if s := variable.From.Secret; s != nil {
			variable.Value = r.secret(s.Name, s.Key, existing)
		}
		if f := variable.From.Field; f != nil && f.Path == "metadata.name" {
			variable.Value = name + "-" + filepath.Base(root)
		}
		references = append(references, "$("+variable.Name+")", variable.Value)
		env = append(env, variable.Name+"="+variable.Value)
	}
	return args, env
}
