//go:build deploy

package deploy_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"stowage/config"
	"stowage/internal/testkit/rig/stage"
)

func TestACatalogueInTheValuesReachesARuleAndRollsTheWorkers(t *testing.T) {
	checksums := map[string]bool{}
	for price, text := range map[float64]string{1: "name,price,cpu\na,1,4\n", 2.5: " Prices\r\nname\tprice\tcpu\r\n\"a: {{b}}\"\t2,5\t4"} {
		path := filepath.Join(t.TempDir(), "types")
		stage.Must(t, os.WriteFile(path, []byte(text), 0o600))
		r := render(t, "minimal", "--set", "config.streams[0].catalog=types.csv", "--set-file", `catalogs.files.types\.csv=`+path)
		args, env := r.materialize("stowage", nil)
		c, err := config.Load(args[1], env)
		stage.Must(t, err)
		if rule := c.Streams[0]; !rule.Fleet || rule.Candidates[0].Price != price {
			t.Errorf("%q gave %+v", text, rule)
		}
		checksums[r.pod().Metadata.Annotations["checksum/config"]] = true
	}
	if len(checksums) != 2 {
		t.Error("a new catalogue leaves the workers running")
	}
}

func TestAnExistingConfigMapLiesBesideTheConfiguration(t *testing.T) {
	got := strings.Join(strings.Fields(render(t, "minimal", "--set", "catalogs.existingConfigMap=prices").text), " ")
	if want := `- name: config projected: sources: - configMap: name: stowage - configMap: name: prices`; !strings.Contains(got, want) {
		t.Errorf("no %s in %s", want, got)
	}
}
