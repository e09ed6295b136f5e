package producer

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// A streamList is a file of the streams that a watch has fed. A new watch does not tell of a
// namespace that has gone, so only this list lets the next run clear its stream.
type streamList struct {
	path  string
	names []string // sorted
}

// DefaultState returns the file for the streams that one column feeds on one topic, or "" if
// the user has no directory for it.
func DefaultState(o Options, column string) string {
	cache, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	digest := sha256.Sum256(fmt.Appendln(nil, o.Kafka.Brokers, o.Kafka.Topics, o.Topic, column))
	return filepath.Join(cache, "stowage", fmt.Sprintf("follow-%.8x.json", digest))
}

const stateAdvice = "with --stream-column, --state must name a file in which the streams can be remembered"

func openStreamList(path string) (*streamList, error) {
	if path == "" {
		return nil, errors.New(stateAdvice)
	}
	l := &streamList{path: path}
	data, err := os.ReadFile(path)
	if err == nil && len(data) > 0 {
		err = json.Unmarshal(data, &l.names)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; %s", path, err, stateAdvice)
	}
	return l, nil
}

// write replaces the list, whole or not at all. A nil list does nothing.
func (l *streamList) write(names []string) error {
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	if l == nil || slices.Equal(names, l.names) {
		return nil
	}
	data, _ := json.Marshal(names) // strings cannot fail
	err := os.MkdirAll(filepath.Dir(l.path), 0o700)
	if err == nil {
		err = os.WriteFile(l.path+".new", data, 0o600)
	}
	if err == nil {
		err = os.Rename(l.path+".new", l.path)
	}
	if err != nil {
		return fmt.Errorf("%w; %s", err, stateAdvice)
	}
	l.names = names
	return nil
}
