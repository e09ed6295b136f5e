// Package loader fills a table of settings from YAML and from the environment. It
// remembers where each key was given, so that every fault can name its line or variable.
package loader

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"stowage/config/internal/setting"
	"stowage/internal/base/spelling"
)

// maxTypos is how many edits may lie between an unknown name and the one that it is taken
// to mean. With more, the variables of other programs would pass for misspelt settings.
const maxTypos = 2

// A Loader collects faults and warnings, and goes on after each.
type Loader struct {
	file     string
	origins  map[string]string // for each key that was given, its file:line or its variable
	faults   []error
	warnings []string
}

// New returns a loader whose messages call the file by the given name.
func New(file string) *Loader { return &Loader{file: file, origins: map[string]string{}} }

// File returns the name of the file.
func (l *Loader) File() string { return l.file }

// Origin returns where a key was given: a file and line, a variable, or "" for nowhere.
func (l *Loader) Origin(key string) string { return l.origins[key] }

// Faults returns the number of faults so far.
func (l *Loader) Faults() int { return len(l.faults) }

// Err returns all the faults, one a line, or nil.
func (l *Loader) Err() error { return errors.Join(l.faults...) }

// Warnings returns the warnings in the order in which they arose.
func (l *Loader) Warnings() []string { return l.warnings }

// Fail reports a fault of a key, at the place where it or its nearest section was given.
func (l *Loader) Fail(key, format string, args ...any) {
	l.faults = append(l.faults, errors.New(l.describe(key, format, args...)))
}

// Warn is Fail for what is suspect but not wrong.
func (l *Loader) Warn(key, format string, args ...any) {
	l.warnings = append(l.warnings, l.describe(key, format, args...))
}

func (l *Loader) describe(key, format string, args ...any) string {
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

// Apply gives s a text. A fault is reported under key.
func (l *Loader) Apply(key string, s setting.Setting, text string) {
	if err := s.Set(text); err != nil {
		l.Fail(key, "%v", err)
	}
}

// serviceVariable matches what Kubernetes sets in a pod for each Service of the
// namespace, such as STOWAGE_SERVICE_HOST or STOWAGE_REDIS_PORT=tcp://10.0.0.1:6379.
var serviceVariable = regexp.MustCompile(`^\w+_(SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)`)

// ReadEnvironment takes an empty variable for an unset one, as Compose and Helm
// templates leave them. The environment is shared with other programs, so an unknown
// name is an error only when it looks like a slip of the pen.
func (l *Loader) ReadEnvironment(environ []string, settings []setting.Setting) {
	variables := make([]string, len(settings))
	for i, s := range settings {
		variables[i] = setting.Variable(s.Key)
	}
	for _, entry := range environ {
		variable, text, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(variable, setting.VariablePrefix) || text == "" || serviceVariable.MatchString(entry) {
			continue
		}
		if i := slices.Index(variables, variable); i >= 0 {
			l.origins[settings[i].Key] = variable
			l.Apply(settings[i].Key, settings[i], text)
		} else if meant := spelling.Nearest(variable, variables, maxTypos); meant != "" {
			l.faults = append(l.faults, fmt.Errorf("%s: unknown variable; did you mean %s?", variable, meant))
		} else {
			l.warnings = append(l.warnings, variable+" is not a setting and is ignored")
		}
	}
}
