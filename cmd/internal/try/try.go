// Package try shows what a worker would make of a few records, and changes nothing: it joins
// no group, creates no topic and does not reach Redis.
package try

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/config"
	"stowage/internal/remote/source"
	"stowage/quantity"
	"stowage/stream"
)

// mostShown is how many items of one input record are printed.
const mostShown = 8

// Options say which records to try.
type Options struct {
	Source  string // a topic, or "" for every source
	Records int    // from each topic
	Key     string // of a line of standard input that has none
	Headers map[string]string
}

// choose returns the settings with only the sources to try. Where there are none, the worker's
// own topics stand in, since they are sources with every default.
func choose(c config.Config, topic string) (config.Config, error) {
	all := c.Sources
	if len(all) == 0 || topic != "" {
		all = slices.Concat(all, []config.Source{{Topic: c.Kafka.Topics.Items}, {Topic: c.Kafka.Topics.Jobs, Kind: stream.Jobs}})
	}
	var topics []string
	c.Sources = nil
	for _, s := range all {
		if s.Topic == "" {
			continue
		}
		topics = append(topics, s.Topic)
		if topic == "" || topic == s.Topic {
			c.Sources = append(c.Sources, s)
		}
	}
	if len(c.Sources) == 0 {
		return c, cli.Usagef("--source: the worker does not read %q; it reads %s", topic, strings.Join(topics, ", "))
	}
	return c, nil
}

// A trial prints the outcome of each record of one source.
type trial struct {
	*tabwriter.Writer
	config  *config.Config
	source  *source.Source
	reader  *source.Reader
	streams map[part]*stream.Stream
}

// A part is what one partition holds of a stream.
type part struct {
	name      string
	partition int32
}

// run prints a row for each record, under a heading for the places that placeOf gives.
func run(ctx context.Context, c *cli.Command, settings *config.Config, s *source.Source, records []*kgo.Record, heading string, placeOf func(*kgo.Record) string) error {
	fmt.Fprintf(c.Out, "== %s\n", s.Topic)
	t := &trial{
		Writer: tabwriter.NewWriter(c.Out, 0, 0, 3, ' ', 0), config: settings, source: s,
		reader: s.NewReader(source.ByRule(settings)), streams: map[part]*stream.Stream{},
	}
	t.row(heading, "stream", "id", "size")
	var err error
	for i := 0; err == nil && i < len(records); i++ {
		err = t.show(ctx, placeOf(records[i]), records[i])
	}
	return errors.Join(err, t.Flush())
}

func (t *trial) row(place, name, id, outcome string) {
	fmt.Fprintf(t, "%s\t%s\t%s\t%s\n", place, printable(name), printable(id), printable(outcome))
}

// printable keeps a user's text from breaking the table or steering the terminal.
func printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return cmp.Or(text, "-")
}

// show fails only on an outage.
func (t *trial) show(ctx context.Context, place string, record *kgo.Record) error {
	if t.source.Format == config.FormatKubernetes {
		t.showChange(place, record)
		return nil
	}
	event, err := t.reader.Read(record)
	for stall := (*source.Stall)(nil); errors.As(err, &stall); event, err = t.reader.Read(record) {
		if err := stall.Wait(ctx); err != nil {
			return fmt.Errorf("%s, at %s: %w", t.source.Topic, place, err)
		}
	}
	id := string(event.ID)
	if id == "" && t.source.ID.IsSet() {
		id = string(record.Key)
	}
	name := event.Blamed
	for i := 0; err == nil && i < len(event.Inputs); i++ {
		name, err = event.Inputs[i].Stream, t.apply(event.Inputs[i], record)
	}
	switch {
	case err != nil:
		t.row(place, string(name), id, fmt.Sprintf("rejected (%s): %v", cmp.Or(stream.ReasonOf(err), stream.ReasonLimit), err))
	case event.Ignored:
		t.row(place, "", "", "nothing: jq gives no output")
	case len(event.Inputs) == 0:
		t.row(place, "", id, "removes the id")
	default:
		for _, in := range event.Inputs {
			t.row(place, string(in.Stream), id, describe(in.Record, t.streams[part{string(in.Stream), record.Partition}].Dimensions()))
		}
	}
	return nil
}

// apply gives an input record to a scratch stream, which knows whether it fits.
func (t *trial) apply(in source.Input, record *kgo.Record) (err error) {
	p := part{string(in.Stream), record.Partition}
	if t.streams[p] == nil {
		if t.streams[p], err = stream.New(t.source.Kind, t.config.RuleFor(p.name).Rule); err != nil {
			return err
		}
	}
	in.Record.Time, in.Record.Received = record.Timestamp, time.Now()
	return t.streams[p].Apply(in.Record)
}

func describe(r stream.Record, dimensions []string) string {
	if r.Op == stream.OpReset {
		return "resets the stream"
	}
	var items []string
	for item := range slices.Chunk(r.Sizes, r.Dims) {
		if len(items) == mostShown {
			items = append(items, fmt.Sprintf("and %d more", len(r.Sizes)/r.Dims-mostShown))
			break
		}
		items = append(items, describeItem(item, dimensions))
	}
	text := strings.Join(items, "; ")
	if r.Count > 1 {
		text += fmt.Sprintf(" (%d times)", r.Count)
	}
	if r.Placement != nil {
		rules, _ := json.Marshal(r.Placement) // it holds only text and a number
		text += " placement " + string(rules)
	}
	if r.Op == stream.OpRemove {
		return "removes " + text
	}
	return text
}

func describeItem(item []quantity.Quantity, dimensions []string) string {
	values := make([]string, len(item))
	for d, size := range item {
		values[d] = size.String()
		if len(item) > 1 && len(dimensions) == len(item) {
			values[d] = dimensions[d] + "=" + values[d]
		}
	}
	return strings.Join(values, ",")
}
