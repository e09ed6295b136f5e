package web

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http/httptest"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"stowage/stream"
)

// A description is api/openapi.yaml. Every answer in these tests is checked against it.
type description struct {
	Paths map[string]struct {
		Get struct {
			Parameters []reference
			Responses  map[string]reference
		}
	}
	Components struct {
		Parameters map[string]reference
		Schemas    map[string]struct{ Properties map[string]yaml.Node }
	}
	mutex    sync.Mutex
	compiler *jsonschema.Compiler
}

type reference struct {
	Ref      string `yaml:"$ref"`
	Name, In string
}

var openAPI = sync.OnceValue(func() *description {
	text := must(os.ReadFile("../../../api/openapi.yaml"))
	d := &description{compiler: jsonschema.NewCompiler()}
	var tree any
	must(0, yaml.Unmarshal(text, d))
	must(0, yaml.Unmarshal(text, &tree))
	closeObjects(tree)
	d.compiler.AssertFormat()
	return must(d, d.compiler.AddResource("openapi.json", must(jsonschema.UnmarshalJSON(bytes.NewReader(must(json.Marshal(tree)))))))
})

// closeObjects makes a field that is not described an error.
func closeObjects(node any) {
	if object, ok := node.(map[string]any); ok {
		if object["type"] == "object" && object["properties"] != nil {
			object["additionalProperties"] = false
		}
		for _, child := range object {
			closeObjects(child)
		}
	}
}

func prefixOf(template string) string {
	prefix, _, _ := strings.Cut(template, "{")
	return prefix
}

// check tests an answer against what is described for its path and status.
func (d *description) check(t *testing.T, path string, answer *httptest.ResponseRecorder) {
	t.Helper()
	pointer := "#/components/schemas/Error"
	route, _, _ := findRoute(path)
	for template, item := range d.Paths {
		if prefixOf(template) != route.prefix {
			continue
		}
		response, ok := item.Get.Responses[fmt.Sprint(answer.Code)]
		if !ok {
			t.Fatalf("%s: status %d is not described: %s", template, answer.Code, answer.Body)
		}
		if pointer = response.Ref; pointer == "" {
			escaped := strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace(template)
			pointer = fmt.Sprintf("#/paths/%s/get/responses/%d", escaped, answer.Code)
		}
		pointer += "/content/application~1json/schema"
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	body := must(jsonschema.UnmarshalJSON(bytes.NewReader(answer.Body.Bytes())))
	if err := must(d.compiler.Compile("openapi.json" + pointer)).Validate(body); err != nil {
		t.Errorf("%s: %v\n%s", path, err, answer.Body)
	}
	if got := answer.Header().Get("Content-Type"); got != "application/json" {
		t.Errorf("%s: the content type is %q", path, got)
	}
}

func TestTheDescriptionHasTheHandlersRoutesAndParameters(t *testing.T) {
	described, served := map[string][]string{}, map[string][]string{}
	for template, item := range openAPI().Paths {
		var names []string
		for _, parameter := range item.Get.Parameters {
			if name, shared := strings.CutPrefix(parameter.Ref, "#/components/parameters/"); shared {
				parameter = openAPI().Components.Parameters[name]
			}
			if parameter.In == "query" {
				names = append(names, parameter.Name)
			} else if !strings.Contains(template, "{"+parameter.Name+"}") {
				t.Errorf("%s has no %+v", template, parameter)
			}
		}
		described[prefixOf(template)] = names
	}
	for _, route := range routes {
		served[route.prefix] = route.parameters
	}
	if !reflect.DeepEqual(described, served) {
		t.Errorf("described %v\nserved    %v", described, served)
	}
}

func TestTheDescriptionHasEveryFieldOfAnEstimate(t *testing.T) {
	var fields []string
	for field := range reflect.TypeFor[stream.Estimate]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		fields = append(fields, name)
	}
	fields = slices.DeleteFunc(fields, func(name string) bool { return name == "-" }) // written under another field's name
	slices.Sort(fields)
	if described := slices.Sorted(maps.Keys(openAPI().Components.Schemas["Estimate"].Properties)); !slices.Equal(described, fields) {
		t.Errorf("described %v\nwritten   %v", described, fields)
	}
}
