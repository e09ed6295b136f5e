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
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/config"
	"stowage/internal/remote/source"
)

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
	for i, s := range settings.Sources {
		if s.Format != config.FormatKubernetes {
			settings.Sources[i].Format = config.FormatJSON
		}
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
		if o.Key == "" && slices.ContainsFunc(lines, func(l kgo.Record) bool { return l.Key == nil }) {
			key = standInKey(c, s)
		}
		records := make([]*kgo.Record, len(lines))
		for i, l := range lines {
			records[i], l.Headers, l.Timestamp = &l, headers, time.Now()
			if l.Key == nil {
				l.Key = key
			}
		}
		if err := run(ctx, c, &settings, sources[s.Topic], records, "line", func(r *kgo.Record) string { return fmt.Sprint(r.Offset) }); err != nil {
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
// A record's offset is the number of its first line.
func readLines(text io.Reader, most int) (lines []kgo.Record, err error) {
	const longest = 1 << 30 // as limits.value_bytes may be
	scanner := bufio.NewScanner(text)
	scanner.Buffer(nil, longest)
	for number := 1; (most == 0 || len(lines) < most) && scanner.Scan(); number++ {
		l := kgo.Record{Offset: int64(number), Value: bytes.Clone(scanner.Bytes())}
		switch key, value, keyed := bytes.Cut(l.Value, []byte("\t")); {
		case len(bytes.TrimSpace(l.Value)) == 0:
			continue
		case keyed && len(value) == 0:
			l.Key, l.Value = key, nil
		case keyed && !json.Valid(l.Value):
			l.Key, l.Value = key, value
		}
		if closer, opens := map[string]string{"{": "}", "[": "]"}[string(l.Value)]; opens {
			for closed := false; !closed && scanner.Scan(); number++ {
				l.Value, closed = append(l.Value, scanner.Bytes()...), scanner.Text() == closer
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
