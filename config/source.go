package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"stowage/config/internal/loader"
	"stowage/config/internal/setting"
	"stowage/internal/input/jq"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// A Source is a topic of the user's own, which a worker never creates and never writes to.
// Only Topic is required. docs/reference/sources.md has the rules.
type Source struct {
	Topic  string
	Kind   stream.Kind // items by default
	Format Format      // FormatJSON by default
	Start  Start
	Stream SourceStream
	ID     SourceID
	// JQ is a program that turns a value into zero or more input records. By default the
	// value is one.
	JQ string
}

// A Format is the encoding of a source's values. Later releases may add more.
type Format string

// The formats. Avro and Protobuf need a [SchemaRegistry].
const (
	FormatJSON     Format = "json"
	FormatAvro     Format = "avro"
	FormatProtobuf Format = "protobuf"
	// FormatKubernetes is objects or watch events as JSON, of one cluster. Its source sets only Topic and Stream.Name.
	FormatKubernetes Format = "kubernetes"
)

// Start says where to begin in a partition that the group has never counted. Set at most
// one field. The zero value is the earliest record.
type Start struct {
	Latest bool      // after the last record
	Time   time.Time // at the first record of this time or later
}

// SourceStream says what names a record's stream. Set at most one field. The zero value is
// the record's key.
type SourceStream struct {
	Name   string // a fixed name
	Field  string // a path into the value
	Header string // the name of a header
}

// SourceID says what identifies the thing that a record describes, so that a later record
// can replace or remove it. Set at most one field. With the zero value every record counts.
type SourceID struct {
	Key   bool   // the record's key
	Field string // a path into the value; the id still belongs to the key
}

// IsSet reports whether the source has ids.
func (id SourceID) IsSet() bool { return id.Key || id.Field != "" }

func sourceKey(index int) string { return fmt.Sprintf("sources[%d]", index) }

func (s *Source) settings() []setting.Setting {
	return []setting.Setting{
		setting.Checked("topic", &s.Topic, setting.Optional(setting.CheckTopic)),
		setting.Parsed("kind", &s.Kind, func(text string) (stream.Kind, error) { return stream.ParseKind(strings.ToLower(text)) }, stream.Kind.String),
		setting.Choice("format", &s.Format, "", FormatJSON, FormatAvro, FormatProtobuf, FormatKubernetes),
		{Key: "start", Set: s.Start.set, Get: func() string { return s.Start.String() }},
		setting.Checked("stream.name", &s.Stream.Name, setting.Optional(checkStreamName)),
		setting.Checked("stream.field", &s.Stream.Field, setting.Optional(checkPath)),
		setting.Text("stream.header", &s.Stream.Header),
		setting.Boolean("id.key", &s.ID.Key),
		setting.Checked("id.field", &s.ID.Field, setting.Optional(checkPath)),
		setting.Checked("jq", &s.JQ, setting.Optional(checkProgram)),
	}
}

func (s *Start) set(text string) error {
	if word := strings.ToLower(text); word == "earliest" || word == "latest" {
		s.Latest = word == "latest"
		return nil
	}
	t, err := time.Parse(time.RFC3339, text)
	if err != nil || t.Unix() < 0 {
		return fmt.Errorf("%q is not earliest, latest or a time such as 2026-03-02T09:30:00Z", text)
	}
	s.Time = t
	return nil
}

// String returns the start as a file gives it.
func (s Start) String() string {
	switch {
	case s.Latest:
		return "latest"
	case s.Time.IsZero():
		return "earliest"
	}
	return s.Time.Format(time.RFC3339Nano)
}

func checkStreamName(name string) error {
	if wire.CheckKey([]byte(name)) != nil {
		return fmt.Errorf("a stream's name is 1 to %d bytes of UTF-8", wire.MaxKeyBytes)
	}
	return nil
}

func checkPath(path string) error {
	if _, err := wire.CleanPath(path); err != nil {
		return fmt.Errorf("the path %q %w", path, err)
	}
	return nil
}

func checkProgram(text string) error {
	_, err := jq.Compile(text, jq.Limits{})
	return err
}

func (p parser) readSources(key string, node *yaml.Node) {
	p.Elements(key, node, func(key string, node *yaml.Node) {
		s := Source{Format: FormatJSON}
		// `stream` and `id` are each a word or a map.
		wordOrMap := func(section string, word func(string) error) func(string, *yaml.Node) {
			return func(full string, node *yaml.Node) {
				if node.Kind == yaml.ScalarNode {
					p.ReadValue(full, setting.Setting{Set: word}, node)
				} else {
					p.ReadSection(key, section, node, s.settings(), nil)
				}
			}
		}
		p.ReadSection(key, "", node, s.settings(), loader.Nested{
			"stream": wordOrMap("stream", s.Stream.set),
			"id":     wordOrMap("id", s.ID.set),
		})
		p.config.Sources = append(p.config.Sources, s)
	})
}

func (s *SourceStream) set(word string) error {
	if word != "key" {
		s.Name = word
	}
	return checkStreamName(word)
}

func (id *SourceID) set(word string) error {
	id.Key = word == "key"
	if !id.Key && word != "none" {
		return errors.New("must be key, or a path as in {field: metadata.uid}")
	}
	return nil
}

func (p parser) checkSources() {
	c := p.config
	own := c.Kafka.Topics
	if len(c.Sources) == 0 && own.Items == "" && own.Jobs == "" {
		p.Fail("kafka.topics", "items and jobs are both off and there are no sources, so there is nothing to read")
	}
	users := map[string]string{
		own.Items: "kafka.topics.items", own.Jobs: "kafka.topics.jobs",
		own.Estimates: "kafka.topics.estimates", own.Rejects: "kafka.topics.rejects",
	}
	for i, s := range c.Sources {
		key := sourceKey(i)
		switch name := s.Stream; {
		case s.Topic == "":
			p.Fail(key, "needs a topic")
		case users[s.Topic] != "":
			p.Fail(key+".topic", "%s is also %s; a topic is read once, and one jq program can feed several streams", s.Topic, users[s.Topic])
		case name.Name != "" && name.Field != "" || name.Header != "" && cmp.Or(name.Name, name.Field) != "":
			p.Fail(key+".stream", "give one of name, field and header")
		case s.ID.Key && s.ID.Field != "":
			p.Fail(key+".id", "give key or field, not both")
		case s.Start.Latest && !s.Start.Time.IsZero():
			p.Fail(key+".start", "give latest or a time, not both")
		case s.Format == FormatKubernetes:
			p.checkClusterSource(key, s)
		case cmp.Or(s.Format, FormatJSON) != FormatJSON && c.SchemaRegistry.URL == "":
			p.Fail(key+".format", "%s needs schema_registry.url", s.Format)
		}
		users[s.Topic] = key + ".topic"
	}
}
