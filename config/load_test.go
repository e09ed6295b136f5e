package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"stowage/config/internal/setting"
	"stowage/stream"
)

func parse(t *testing.T, file string, environ ...string) Config {
	t.Helper()
	c, err := Parse("c.yaml", []byte(file), environ)
	if err != nil {
		t.Fatalf("%s\n%v", file, err)
	}
	return c
}

func TestAFileThatSaysNothingGivesTheDefaults(t *testing.T) {
	for _, file := range []string{"", "# nothing\n", "---\n", "{}", "\ufeffkafka:\r\nredis: {url: null}\r\nstreams: []\r\n---\r\n"} {
		if got, want := fmt.Sprint(parse(t, file)), fmt.Sprint(Default()); got != want {
			t.Errorf("%q gives\n%s\nwant\n%s", file, got, want)
		}
	}
}

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "c.yaml")
	file := "kafka: {brokers: [a:1], group: from-file}\nredis: {password_file: /run/password}\npublish_interval: 1s"
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(path, []string{
		"STOWAGE_KAFKA_BROKERS=b:2, [::1]:3", "STOWAGE_KAFKA_GROUP=", "STOWAGE_PUBLISH_INTERVAL=2m", "STOWAGE_REDIS_PASSWORD=a=b",
	})
	if err != nil {
		t.Fatal(err)
	}
	password, err := c.Redis.Password.Read()
	if !slices.Equal(c.Kafka.Brokers, []string{"b:2", "[::1]:3"}) || c.Kafka.Group != "from-file" ||
		c.PublishInterval != 2*time.Minute || password != "a=b" || err != nil {
		t.Errorf("got %+v, password %q, %v", c, password, err)
	}
}

func TestEachSettingHasAVariableAndAFieldOfItsOwn(t *testing.T) {
	variables := map[string]bool{}
	for i := range new(Config).settings() {
		c, defaults := Default(), Default()
		s, before := c.settings()[i], defaults.settings()
		if variables[setting.Variable(s.Key)] {
			t.Errorf("two settings share %s", setting.Variable(s.Key))
		}
		variables[setting.Variable(s.Key)] = true
		texts := []string{"7", "7s", "0.7", "7Ki", "true", "false", "h:7", "redis://h", "http://h", "a=b", "stop", "rebuild", "debug", "console", "plain", "cluster"}
		if !slices.ContainsFunc(texts, func(text string) bool { return s.Set(text) == nil && s.Get() != before[i].Get() }) {
			t.Errorf("%s could not be changed", s.Key)
		}
		for j, other := range c.settings() {
			if j != i && other.Get() != before[j].Get() {
				t.Errorf("setting %s changed %s", s.Key, other.Key)
			}
		}
	}
}

func TestKubernetesServiceVariablesAreNotSettings(t *testing.T) {
	c := parse(t, "",
		"STOWAGE_SERVICE_HOST=10.0.0.1", "STOWAGE_SERVICE_PORT=8080", "STOWAGE_SERVICE_PORT_HTTP=8080",
		"STOWAGE_PORT=tcp://10.0.0.1:8080", "STOWAGE_PORT_8080_TCP_ADDR=10.0.0.1",
		"STOWAGE_REDIS_PORT=tcp://10.0.0.2:6379", "STOWAGE_KAFKA_SERVICE_HOST=10.0.0.3", "PATH=/bin")
	if got, want := fmt.Sprint(c), fmt.Sprint(Default()); got != want {
		t.Errorf("got %s", got)
	}
}

func TestLargeNumbersLoadAsHelmRendersThem(t *testing.T) {
	c := parse(t, `
limits: {count: 1e+12, memory: 2.147483648e+09, streams: 1_000_000, value_bytes: 2MiB, batch_bytes: "32 MB"}
streams: [{machines: 1e+06, capacity: 1.37438953472e+11, idle_expiry: 1.5d}]`)
	want := Default().Limits
	want.ValueBytes, want.Count, want.Streams, want.BatchBytes, want.Memory = 2<<20, 1e12, 1e6, 32e6, 2<<30
	if r := c.Streams[0]; c.Limits != want || r.Machines != 1e6 || r.Capacity[0].String() != "137438953472" || r.IdleExpiry != 36*time.Hour {
		t.Errorf("got %+v and %+v", c.Limits, r)
	}
}

func TestAFaultNamesItsKeyAndItsPlace(t *testing.T) {
	for _, c := range []struct{ file, variable, want string }{
		{"kafka:\n  group: g\n  broker: [a:1]", "", "c.yaml:3: kafka.broker: unknown key; did you mean brokers?"},
		{"snapshotInterval: 5s", "", "c.yaml:1: snapshotInterval: unknown key; did you mean snapshot_interval?"},
		{"\nbrokers: [a:1]", "", "c.yaml:2: brokers: unknown key; it belongs at kafka > brokers"},
		{"kafka.brokers: [a:1]", "", "c.yaml:1: kafka.brokers: unknown key; it belongs at kafka > brokers"},
		{"log:\n  colour:", "", "c.yaml:2: log.colour: unknown key; the keys here are format, level"},
		{"log: {level: info}\nlog: {}", "", "c.yaml:2: log: already given on line 1"},
		{"log: debug", "", "c.yaml:1: log: expected a map"},
		{"[1, 2]", "", "c.yaml:1: expected a map"},
		{"kafka:\n\tgroup: g", "", "c.yaml:2: not YAML"},
		{"log: {}\n---\nlog: {}", "", "c.yaml:3: a second YAML document"},
		{"publish_interval: 5", "", `c.yaml:1: publish_interval: "5" is not a duration`},
		{"publish_interval: 0s", "", "c.yaml:1: publish_interval: 0s is less than 1ms"},
		{"limits: {count: 1.5}", "", "c.yaml:1: limits.count: \"1.5\" is not a whole number"},
		{"limits: {count: 1e99}", "", "c.yaml:1: limits.count: \"1e99\" is not a whole number"},
		{"solver: {cpu_share: .nan}", "", "c.yaml:1: solver.cpu_share:"},
		{"http: {listen: 8080}", "", `c.yaml:1: http.listen: "8080" is not host:port`},
		{"kafka: {group: [a]}", "", "c.yaml:1: kafka.group: expected a plain value"},
		{"kafka: {brokers: []}", "", "c.yaml:1: kafka.brokers: name at least one"},
		{"kafka: {brokers: ['PLAINTEXT://a:1']}", "", "c.yaml:1: kafka.brokers: entry 1 must be host:port"},
		{"kafka:\n  topics:\n    items: stowage.rejects", "", "c.yaml:3: kafka.topics.items: stowage.rejects is also kafka.topics.rejects"},
		{"kafka: {topics: {jobs: a b}}", "", "c.yaml:1: kafka.topics.jobs: \"a b\" is not a topic name"},
		{"kafka:\n  sasl: {username: u}", "", "c.yaml:2: kafka.sasl.mechanism: must be given"},
		{"kafka: {sasl: {mechanism: PLAIN}}", "", "kafka.sasl.mechanism: needs kafka.sasl.username"},
		{"kafka: {tls: {cert_file: c}}", "", "c.yaml:1: kafka.tls.cert_file: needs kafka.tls.key_file"},
		{"redis: {tls: {enabled: false, ca_file: c}}", "", "c.yaml:1: redis.tls.enabled: is false"},
		{"redis: {password: p, password_file: f}", "", "redis.password_file: give this or redis.password, not both"},
		{"redis: {mode: sentinel}", "", "c.yaml:1: redis.mode: sentinel needs redis.sentinel.master"},
		{"redis: {mode: cluster, url: 'redis://h/3'}", "", "redis.url: a Redis Cluster has only database 0"},
		{"redis: {url: 'localhost:6379'}", "", "c.yaml:1: redis.url: must start with redis://"},
		{"", "STOWAGE_ON_DATA_LOSS=halt", `STOWAGE_ON_DATA_LOSS: on_data_loss: "halt" is not one of continue, stop`},
		{"", "STOWAGE_KAFKA_BROKER=a:1", "STOWAGE_KAFKA_BROKER: unknown variable; did you mean STOWAGE_KAFKA_BROKERS?"},
		{"streams:\n  match: a", "", "c.yaml:1: streams: expected a list"},
		{"streams:\n  - match: *-vm", "", "quote a value that starts with *"},
		{"streams:\n  - match: a\n  - match: b\n    epsilom: 0.1", "", "c.yaml:4: streams[1].epsilom: unknown key; did you mean epsilon?"},
		{"streams:\n  - epsilon: 0", "", "c.yaml:2: streams[0].epsilon:"},
		{"streams:\n  - machines: 0", "", "c.yaml:2: streams[0].machines:"},
		{"streams:\n  - match: a\n    pack_method: best", "", "c.yaml:3: streams[0].pack_method: unknown method \"best\""},
		{"streams:\n  - window:\n      size: 1m\n      slide: 1h", "", "c.yaml:4: streams[0].window.slide:"},
		{"streams:\n  - capacity:\n      cpu: 4\n      memory: 2GX", "", "c.yaml:4: streams[0].capacity.memory: \"2GX\": not a number"},
		{"streams:\n  - match: a\n    capacity: [1, 0]", "", "c.yaml:3: streams[0].capacity:"},
		{"streams:\n  - capacity: -1", "", "c.yaml:2: streams[0].capacity: \"-1\": negative"},
		{"streams:\n  - capacity: []", "", "c.yaml:2: streams[0].capacity: is empty"},
		{"streams:\n  - capacity: 1,5", "", "c.yaml:2: streams[0].capacity: \"1,5\": not a number"},
		{"streams:\n  - capacity: [1, {cpu: 2}]", "", "streams[0].capacity: name every dimension or none"},
		{"streams:\n  - capacity: {cpu: 1}\n    fields: {gpu: a}", "", "c.yaml:3: streams[0].fields.gpu: not a dimension"},
		{"streams:\n  - capacity: 1\n    fields: {a: a, b: b}", "", "c.yaml:3: streams[0].fields: has 2 paths"},
		{"streams:\n  - match: a\n    fields: {a: x..y}", "", "c.yaml:3: streams[0].fields: the path"},
		{"streams:\n  - candidates:\n    - {name: a, capacity: 1}\n    - {name: b}", "", "c.yaml:4: streams[0].candidates[1].capacity:"},
		{"limits: {dimensions: 1}\nstreams:\n  - capacity: [1, 2]", "", "c.yaml:3: streams[0]: has 2 dimensions"},
	} {
		if _, err := Parse("c.yaml", []byte(c.file), []string{c.variable}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q %s:\n got %v\nwant %s", c.file, c.variable, err, c.want)
		}
	}
}

func TestAllFaultsAreReportedAtOnce(t *testing.T) {
	_, err := Parse("c.yaml", []byte("a: 1\nlog: {level: loud}"), []string{"STOWAGE_HTTP_TIMEOUT=soon"})
	if err == nil || strings.Count(err.Error(), "\n") != 2 {
		t.Errorf("want three lines, got %v", err)
	}
}

func TestWhatIsSuspectGetsAWarning(t *testing.T) {
	for _, c := range []struct{ file, variable, want string }{
		{"", "STOWAGE_REDIS_HOSTNAME=h", "STOWAGE_REDIS_HOSTNAME is not a setting"},
		{"streams:\n  - match: vm-*\n  - match: vm-1", "", "c.yaml:3: streams[1]: never applies"},
		{"streams: [{capacity: {a: 1, b: 1}, fields: {a: x}}]", "", "no path for b"},
		{"kafka: {sasl: {mechanism: plain, username: u, password: p}}", "", "unencrypted"},
	} {
		if got := parse(t, c.file, c.variable).Warnings; len(got) != 1 || !strings.Contains(got[0], c.want) {
			t.Errorf("%q %s: got %q, want %s", c.file, c.variable, got, c.want)
		}
	}
}

func TestValidateJudgesSettingsMadeInCodeAndChangesNone(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"snapshot_interval: 0s is less":        func(c *Config) { *c = Config{} },
		`on_data_loss: write "STOP" as "stop"`: func(c *Config) { c.OnDataLoss = "STOP" },
		"redis.url: ":                          func(c *Config) { c.Redis.URL = NewURL("u:" + hidden + "@host") },
		"is also kafka.topics.":                func(c *Config) { c.Kafka.Topics.Jobs = c.Kafka.Topics.Items },
		"streams[1].epsilon: ":                 func(c *Config) { c.Streams = []Rule{{}, {Rule: stream.Rule{Epsilon: -1}}} },
		"streams[0].fields: ":                  func(c *Config) { c.Streams = []Rule{{Fields: map[string]string{"cpu": "a"}}} },
	} {
		c := Default()
		change(&c)
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), hidden) {
			t.Errorf("got %v, want %s", err, want)
		}
	}

	const url = "redis://u:p@h:1/2?protocol=2"
	c := parse(t, everyKeyOfARule, "STOWAGE_REDIS_URL="+url, "STOWAGE_HTTP_TOKEN=token")
	if err := c.Validate(); err != nil || c.Redis.URL.Reveal() != url || c.HTTP.Token.Value.Reveal() != "token" {
		t.Errorf("loaded settings gave %v, or lost a secret", err)
	}
}

func FuzzParseGivesValidRulesOrAnError(f *testing.F) {
	f.Add(everyKeyOfARule)
	f.Add("a: &a {<<: *a}\nkafka: *a\nstreams: &s [*s, {<<: [*a, *a]}]")
	f.Add("redis: {url: 'rediss://u:p@h:1/2?protocol=2'}\nlimits: {memory: 1e+09}")
	f.Fuzz(func(t *testing.T, file string) {
		c, err := Parse("c.yaml", []byte(file), nil)
		if err != nil && !strings.HasPrefix(err.Error(), "c.yaml") {
			t.Errorf("the error has no place: %v", err)
		}
		if invalid := c.Validate(); err == nil && invalid != nil {
			t.Error(invalid)
		}
	})
}
