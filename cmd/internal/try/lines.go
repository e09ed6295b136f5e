package try

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/config"
	"stowage/internal/remote/source"
)

// A line is a record of standard input.
type line struct {
	number     int
	key, value []byte
}

// Lines tries each source on the records in a text, as JSON whatever the source's format.
// With o.Records of 0 it reads them all.
func Lines(ctx context.Context, c *cli.Command, settings config.Config, o Options, text io.Reader) error {
	ownTopics := len(settings.Sources) == 0
	settings, err := choose(settings, o.Source)
	if err != nil {
		return err
	}
	if ownTopics {
		settings.Sources = settings.Sources[:1]
	}
	for i := range settings.Sources {
		settings.Sources[i].Format = config.FormatJSON
	}
	sources, err := source.Open(&settings)
	if err != nil {
		return err
	}
	lines, err := readLines(text, o.Records)
	if err != nil {
		return err
	}
	var headers []kgo.RecordHeader
	for name, value := range o.Headers {
		headers = append(headers, kgo.RecordHeader{Key: name, Value: []byte(value)})
	}
	for _, s := range settings.Sources {
		key := []byte(o.Key)
		if o.Key == "" && slices.ContainsFunc(lines, func(l line) bool { return l.key == nil }) {
			key = standInKey(c, s)
		}
		t := newTrial(c, &settings, sources[s.Topic], "line")
		for _, l := range lines {
			record := &kgo.Record{Key: l.key, Value: l.value, Headers: headers, Timestamp: time.Now()}
			if l.key == nil {
				record.Key = key
			}
			if err := t.show(ctx, strconv.Itoa(l.number), record); err != nil {
				return errors.Join(err, t.Flush())
			}
		}
		if err := t.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// standInKey returns the key of a line that has none. Samples of events seldom come with their
// keys, so where the key only carries the id, one is made up.
func standInKey(c *cli.Command, s config.Source) []byte {
	const advice = "give one with --key, or before the value with a tab between"
	switch {
	case s.Stream == config.SourceStream{}:
		c.Notef("%s takes its stream from the key, which a line lacks; %s", s.Topic, advice)
	case s.ID.IsSet():
		c.Notef("%s needs a key on every record, so one is assumed where a line has none; %s", s.Topic, advice)
		return []byte("(key)")
	}
	return nil
}

// readLines reads a value on each line, perhaps after a key and a tab. Nothing after the tab is
// a tombstone. A value may also be indented over several lines, as jq and kubectl print it.
func readLines(text io.Reader, most int) (lines []line, err error) {
	const longest = 1 << 30 // as limits.value_bytes may be
	scanner := bufio.NewScanner(text)
	scanner.Buffer(nil, longest)
	for number := 1; (most == 0 || len(lines) < most) && scanner.Scan(); number++ {
		l := line{number: number, value: bytes.Clone(scanner.Bytes())}
		switch key, value, keyed := bytes.Cut(l.value, []byte("\t")); {
		case len(bytes.TrimSpace(l.value)) == 0:
			continue
		case keyed && len(value) == 0:
			l.key, l.value = key, nil
		case keyed && !json.Valid(l.value):
			l.key, l.value = key, value
		}
		if closer, opens := map[string]string{"{": "}", "[": "]"}[string(l.value)]; opens {
			for closed := false; !closed && scanner.Scan(); number++ {
				l.value, closed = append(l.value, scanner.Bytes()...), scanner.Text() == closer
			}
		}
		lines = append(lines, l)
	}
	if err := scanner.Err(); err != nil {
		return nil, fmt.Errorf("reading the records: %w", err)
	}
	if len(lines) == 0 {
		return nil, errors.New("the input holds no record")
	}
	return lines, nil
}
