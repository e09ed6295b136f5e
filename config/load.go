package config

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
)

const variablePrefix = "STOWAGE_"

// Load returns the defaults, overridden by the file at path unless that is empty,
// and then by the STOWAGE_ variables of environ, which has the form of os.Environ.
// The error lists every fault, one a line, and quotes no secret. Load does not open
// the files that the settings name; package connect does.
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

// Parse is Load for the contents of a file, which errors call by the given name.
func Parse(file string, data []byte, environ []string) (Config, error) {
	l := loader{config: Default(), file: file, origins: map[string]string{}}
	l.readFile(data)
	l.readEnvironment(environ)
	if len(l.faults) == 0 {
		l.checkKafka()
		l.checkRedis()
		l.checkCredential("http.token", &l.config.HTTP.Token)
		l.checkLimits()
	}
	if len(l.faults) > 0 {
		return Config{}, errors.Join(l.faults...)
	}
	return l.config, nil
}

// A loader collects settings and the faults in them.
type loader struct {
	config  Config
	file    string
	origins map[string]string // for each key that was given, its file:line or its variable
	faults  []error
}

// fail reports a fault of a key, at the place where it or its nearest section was given.
func (l *loader) fail(key, format string, args ...any) {
	l.faults = append(l.faults, errors.New(l.describe(key, format, args...)))
}

func (l *loader) warn(key, format string, args ...any) {
	l.config.Warnings = append(l.config.Warnings, l.describe(key, format, args...))
}

func (l *loader) describe(key, format string, args ...any) string {
	message := fmt.Sprintf(format, args...)
	if key != "" {
		message = key + ": " + message
	}
	for section := key; ; section = section[:max(strings.LastIndexAny(section, ".["), 0)] {
		if origin := l.origins[section]; origin != "" {
			return origin + ": " + message
		}
		if section == "" {
			return message
		}
	}
}

func (l *loader) apply(key string, v value, text string) {
	if err := v.set(text); err != nil {
		l.fail(key, "%v", err)
	}
}

// serviceVariable matches what Kubernetes sets in a pod for each Service of the
// namespace, such as STOWAGE_SERVICE_HOST or STOWAGE_REDIS_PORT=tcp://10.0.0.1:6379.
var serviceVariable = regexp.MustCompile(`^\w+_(SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)`)

// readEnvironment takes an empty variable for an unset one, as Compose and Helm
// templates leave them. The environment is shared with other programs, so an unknown
// name is an error only when it looks like a slip of the pen.
func (l *loader) readEnvironment(environ []string) {
	settings := l.config.settings()
	variables := make([]string, len(settings))
	for i, s := range settings {
		variables[i] = s.variable()
	}
	for _, entry := range environ {
		variable, text, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(variable, variablePrefix) || text == "" || serviceVariable.MatchString(entry) {
			continue
		}
		if i := slices.Index(variables, variable); i >= 0 {
			l.origins[settings[i].key] = variable
			l.apply(settings[i].key, settings[i].value, text)
		} else if meant := nearest(variable, variables, 2); meant != "" {
			l.faults = append(l.faults, fmt.Errorf("%s: unknown variable; did you mean %s?", variable, meant))
		} else {
			l.config.Warnings = append(l.config.Warnings, variable+" is not a setting and is ignored")
		}
	}
}
