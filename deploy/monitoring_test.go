//go:build deploy

package deploy_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"stowage/internal/testkit/rig/stage"
)

type rule struct {
	Alert  string `yaml:",omitempty"`
	Record string `yaml:",omitempty"`
	Expr   string
	Labels map[string]string `yaml:",omitempty"`
}

type group struct {
	Name  string
	Rules []rule
}

type ruleFile struct{ Groups []group }

// alerts returns the rules of a file of the chart.
func alerts(t *testing.T, name string) []rule {
	var file ruleFile
	stage.Must(t, yaml.Unmarshal([]byte(read(t, "helm/files/"+name+".yaml")), &file))
	return file.Groups[0].Rules
}

// panels returns the dashboard's queries, as the chart ships them, in the form of rules.
func panels(t *testing.T) (rules []rule) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	stage.Must(t, json.Unmarshal([]byte(render(t, "strimzi").find("ConfigMap", "stowage-dashboard").Data["stowage.json"]), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			rules = append(rules, rule{Record: fmt.Sprint("query", len(rules)), Expr: strings.ReplaceAll(target.Expr, "$__rate_interval", "1m")})
		}
	}
	if len(rules) == 0 {
		t.Fatal("the dashboard has no query")
	}
	return rules
}

func checkRules(t *testing.T, rules []rule) {
	text, err := yaml.Marshal(ruleFile{[]group{{"checked", rules}}})
	stage.Must(t, err)
	run(t, promtool, "check", "rules", stage.File(t, "rules.yaml", string(text)))
}

func TestEachAlertFiresOnItsFaultAndOnlyThen(t *testing.T) {
	for _, name := range []string{"alerts", "watcher-alerts"} {
		cases := "testdata/" + name + "_test.yaml"
		run(t, promtool, "test", "rules", cases)
		for _, r := range alerts(t, name) {
			if !strings.Contains(read(t, cases), `ALERTS{alertname="`+r.Alert+`"`) {
				t.Errorf("no test sees %s fire", r.Alert)
			}
		}
	}
}

func TestTheChartNarrowsTheAlertsToItsRelease(t *testing.T) {
	var plain, live ruleFile
	stage.Must(t, render(t, "strimzi").find("PrometheusRule", "stowage").Spec.Decode(&plain))
	stage.Must(t, render(t, "strimzi", withCluster...).find("PrometheusRule", "stowage").Spec.Decode(&live))
	if len(plain.Groups) != 1 || len(live.Groups) != 2 {
		t.Fatalf("%d groups without a watcher, and %d with one", len(plain.Groups), len(live.Groups))
	}
	for i, want := range []int{len(alerts(t, "alerts")) - 1, len(alerts(t, "watcher-alerts"))} {
		g := live.Groups[i]
		checkRules(t, g.Rules)
		if len(g.Rules) != want {
			t.Errorf("%s has %d alerts, want all but the disabled one: %d", g.Name, len(g.Rules), want)
		}
		for _, r := range g.Rules {
			if strings.Count(r.Expr, `{job="`+g.Name+`", namespace="planning"`) != strings.Count(r.Expr, "{") {
				t.Errorf("%s: %s", r.Alert, r.Expr)
			}
			if r.Labels["namespace"] != "planning" || r.Labels["severity"] == "" {
				t.Errorf("%s has the labels %v", r.Alert, r.Labels)
			}
		}
	}
}

func TestTheDashboardsQueriesAreValidPromQL(t *testing.T) { checkRules(t, panels(t)) }

// queries returns the alerts and the dashboard's queries: those of a live cluster, or the others.
func queries(t *testing.T, ofCluster bool) []rule {
	live := regexp.MustCompile(`stowage_(cluster_|watcher_|stream_caveat)`)
	all := slices.Concat(alerts(t, "alerts"), alerts(t, "watcher-alerts"), panels(t))
	return slices.DeleteFunc(all, func(r rule) bool { return live.MatchString(r.Expr) != ofCluster })
}

// checkExported returns an error if a page of metrics lacks a metric or a label that a rule uses.
func checkExported(page string, rules []rule) error {
	var (
		selector   = regexp.MustCompile(`(\w+)\{([^}]*)\}`)
		matcher    = regexp.MustCompile(`(\w+)!?=("[^"]*")`)
		grouping   = regexp.MustCompile(`by \(([^)]*)\)`)
		fromScrape = []string{"job", "namespace", "instance"}
	)
	for _, r := range rules {
		if strings.Count(r.Expr, "stowage_") > len(selector.FindAllString(r.Expr, -1)) {
			return fmt.Errorf("a metric has no selector in %s", r.Expr)
		}
		for _, use := range selector.FindAllStringSubmatch(r.Expr, -1) {
			if use[1] == "up" {
				continue
			}
			wanted := []string{use[1]}
			for _, m := range matcher.FindAllStringSubmatch(use[2], -1) {
				if !slices.Contains(fromScrape, m[1]) {
					wanted = append(wanted, m[1]+"="+m[2])
				}
			}
			for _, by := range grouping.FindAllStringSubmatch(r.Expr, -1) {
				for label := range strings.SplitSeq(by[1], ", ") {
					if !slices.Contains(fromScrape, label) {
						wanted = append(wanted, label+"=")
					}
				}
			}
			samples := strings.Join(regexp.MustCompile(`(?m)^`+use[1]+`[{ ].*`).FindAllString(page, -1), "\n")
			for _, text := range wanted {
				if !strings.Contains(samples, text) {
					return fmt.Errorf("there is no %s with %s, for %s", use[1], text, r.Expr)
				}
			}
		}
	}
	return nil
}

func TestTheWorkerExportsEachMetricAndLabelThatIsQueried(t *testing.T) {
	s, w, _ := startRendered(t)
	s.Send("items/disks", 0, "1", "not JSON")
	s.Final("items/disks")
	rules := queries(t, false)
	s.Until(func() error {
		page, err := w.Expect("/metrics", http.StatusOK)
		return cmp.Or(err, checkExported(page, rules))
	})
}
