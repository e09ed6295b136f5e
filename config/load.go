package config

import (
	"fmt"
	"os"

	"go.yaml.in/yaml/v3"

	"stowage/config/internal/loader"
)

// Load returns the defaults, overridden by the YAML file at path unless that is empty,
// and then by the STOWAGE_ variables of environ, which has the form of [os.Environ].
//
// The error lists every fault, one a line, each with its key and its line or variable,
// and quotes no secret. Load opens no certificate or password file: a worker does so
// when it is made. It reads each rule's catalog, whose path may be relative to the file.
func Load(path string, environ []string) (Config, error) {
	var data []byte
	if path != "" {
		var err error
		if data, err = os.ReadFile(path); err != nil {
			return Config{}, fmt.Errorf("reading the configuration: %w", err)
		}
	}
	return Parse(path, data, environ)
}

// Parse is [Load] for the contents of a file, which errors call by the given name.
func Parse(file string, data []byte, environ []string) (Config, error) {
	c := Default()
	p := parser{loader.New(file), &c}
	readRules := func() {} // after the sources, which tell the rules of clusters
	p.ReadFile(data, c.settings(), loader.Nested{"sources": p.readSources, "streams": func(key string, node *yaml.Node) {
		readRules = func() { p.readRules(key, node) }
	}})
	readRules()
	p.ReadEnvironment(environ, c.settings())
	if p.Faults() == 0 {
		p.checkTogether()
	}
	if err := p.Err(); err != nil {
		return Config{}, err
	}
	c.Warnings = p.Warnings()
	return c, nil
}

// Validate judges settings that a program has made or changed, by the checks of [Load].
// The error lists every fault by its key in the file. It leaves c as it is.
func (c *Config) Validate() error {
	scratch := *c // checking a setting writes it back
	p := parser{loader.New(""), &scratch}
	for _, s := range scratch.settings() {
		if err := s.Check(); err != nil {
			p.Fail(s.Key, "%v", err)
		}
	}
	for i := range c.Streams {
		p.checkRule(ruleKey(i), &c.Streams[i], c.clustersOf(&c.Streams[i], c.Streams[:i]))
	}
	for i, source := range c.Sources {
		for _, s := range source.settings() {
			if err := s.Check(); err != nil {
				p.Fail(sourceKey(i)+"."+s.Key, "%v", err)
			}
		}
	}
	if p.Faults() == 0 {
		p.checkTogether()
	}
	return p.Err()
}

// A parser fills and checks one Config.
type parser struct {
	*loader.Loader
	config *Config
}
