package topics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"

	"stowage/config"
)

const (
	// RequestTimeout bounds one question to Kafka, the client's retries included.
	RequestTimeout = 5 * time.Second
	// topicIDVersion is the first version of Metadata that gives topic IDs, that of Kafka 2.8.
	topicIDVersion = 10
)

var (
	ErrMissing = errors.New("no such topic")
	ErrChanged = errors.New("a topic has come, gone, been re-created or gained partitions")
	// ErrRefused means that the worker will not start until an operator has acted.
	ErrRefused = errors.New("refusing to start")
)

// A Layout gives the identity of each of a worker's topics, by name. It lacks a source that
// is awaited.
type Layout map[string]Topic

// A Topic is what tells a topic from another of the same name.
type Topic struct {
	Cluster    string
	ID         [16]byte // zero where the brokers give none
	Partitions int32
}

// Replaces reports whether t is known to be another topic than the one with an ID.
func (t Topic) Replaces(id [16]byte) bool {
	return t.ID != id && t.ID != [16]byte{} && id != [16]byte{}
}

// Partitions returns those of a topic.
func (l Layout) Partitions(name string) (all []Partition) {
	for number := range l[name].Partitions {
		all = append(all, Partition{name, number})
	}
	return all
}

// An Admin asks the brokers about a worker's topics, and creates them.
type Admin struct {
	Client *kgo.Client
	Config *config.Config
	Log    *zap.Logger
}

// Request implements kmsg.Requestor, with a deadline.
func (a Admin) Request(ctx context.Context, request kmsg.Request) (kmsg.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	return a.Client.Request(ctx, request)
}

// own returns the topics that are the worker's to create: all but the sources.
func (a Admin) own() []string {
	t := a.Config.Kafka.Topics
	return slices.DeleteFunc([]string{t.Items, t.Jobs, t.Estimates, t.Rejects}, func(name string) bool { return name == "" })
}

// A Description is what a broker says of a worker's topics.
type Description struct {
	Cluster string
	Layout  Layout           // the topics that exist
	Absent  map[string]error // the others, with the reason
	missing error            // the reason for the first of the worker's own that is absent
}

// Check fails with ErrChanged or ErrMissing unless the topics still have the layout.
func (a Admin) Check(ctx context.Context, layout Layout) error {
	now, err := a.Describe(ctx)
	if err = cmp.Or(err, now.missing); err == nil && !maps.Equal(now.Layout, layout) {
		return ErrChanged
	}
	return err
}

// Describe asks a broker, never the client's cache.
func (a Admin) Describe(ctx context.Context) (Description, error) {
	own := a.own()
	d, request := Description{Layout: Layout{}, Absent: map[string]error{}}, kmsg.NewPtrMetadataRequest()
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(own, InputNames(a.Config))))) {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &name})
		d.Absent[name] = fmt.Errorf("%w: %s", ErrMissing, name)
	}
	response, err := request.RequestWith(ctx, a)
	if err != nil {
		return Description{}, err
	}
	d.Cluster = *cmp.Or(response.ClusterID, new(""))
	hasIDs := response.Version >= topicIDVersion
	for _, topic := range response.Topics {
		switch err := kerr.ErrorForCode(topic.ErrorCode); {
		case topic.Topic == nil, errors.Is(err, kerr.UnknownTopicOrPartition):
		case errors.Is(err, kerr.TopicAuthorizationFailed) && !slices.Contains(own, *topic.Topic):
			d.Absent[*topic.Topic] = fmt.Errorf("topic %s: %w", *topic.Topic, err) // it may well not exist
		case err != nil:
			return Description{}, fmt.Errorf("topic %s: %w", *topic.Topic, err)
		case len(topic.Partitions) > 0:
			d.Layout[*topic.Topic] = Topic{d.Cluster, topic.TopicID, int32(len(topic.Partitions))}
			delete(d.Absent, *topic.Topic)
			hasIDs = hasIDs && topic.TopicID != [16]byte{}
		}
	}
	if !hasIDs && !a.Config.Kafka.AllowNoTopicIDs {
		return Description{}, fmt.Errorf("%w: the brokers give no topic IDs, so a re-created or mirrored topic would be miscounted; "+
			"use Kafka 2.8 or later, or take that risk with kafka.allow_no_topic_ids: true", ErrRefused)
	}
	for _, name := range own {
		d.missing = cmp.Or(d.missing, d.Absent[name])
	}
	return d, nil
}
