package rig

import (
	"cmp"
	"context"
	"fmt"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Right is one ACL, which lets User do one thing to one topic or group.
type Right struct {
	Operation kmsg.ACLOperation
	Resource  kmsg.ACLResourceType
	Name      string
}

// Read is the right to consume a topic.
func Read(topic string) Right { return onTopic(kmsg.ACLOperationRead, topic) }

// Write is the right to produce to a topic.
func Write(topic string) Right { return onTopic(kmsg.ACLOperationWrite, topic) }

// Create is the right to create a topic.
func Create(topic string) Right { return onTopic(kmsg.ACLOperationCreate, topic) }

// Describe is the right to see a topic. Read and Write each imply it.
func Describe(topic string) Right { return onTopic(kmsg.ACLOperationDescribe, topic) }

func onTopic(operation kmsg.ACLOperation, topic string) Right {
	return Right{operation, kmsg.ACLResourceTypeTopic, topic}
}

// Join is the right to be a member of a group, which Kafka calls Read.
func Join(group string) Right { return Right{kmsg.ACLOperationRead, kmsg.ACLResourceTypeGroup, group} }

// Grant gives User rights, and returns once every broker honours them.
func (c *KafkaCluster) Grant(rights ...Right) error { return c.setRights(rights, true) }

// Revoke is the fault that takes rights from User. Connections that are open lose them too.
func (c *KafkaCluster) Revoke(rights ...Right) (Undo, error) {
	return func() error { return c.Grant(rights...) }, c.setRights(rights, false)
}

func (c *KafkaCluster) setRights(rights []Right, held bool) error {
	for _, r := range rights {
		if err := Until(asking(func(ctx context.Context) error { return r.set(ctx, kadm.NewClient(c.client), held) })); err != nil {
			return err
		}
	}
	return c.await(c.Brokers, func(ctx context.Context, broker *kgo.Broker) error {
		for _, r := range rights {
			if got, err := r.heldOn(ctx, broker); err != nil || got != held {
				return cmp.Or(err, fmt.Errorf("the right %v has not changed", r))
			}
		}
		return nil
	})
}

func (r Right) set(ctx context.Context, admin *kadm.Client, held bool) (err error) {
	acl := kadm.NewACLs().Allow("User:" + User).AllowHosts("*").Operations(r.Operation).ResourcePatternType(kadm.ACLPatternLiteral)
	if r.Resource == kmsg.ACLResourceTypeGroup {
		acl.Groups(r.Name)
	} else {
		acl.Topics(r.Name)
	}
	if held {
		_, err = admin.CreateACLs(ctx, acl)
	} else {
		_, err = admin.DeleteACLs(ctx, acl)
	}
	return err
}

func (r Right) heldOn(ctx context.Context, broker *kgo.Broker) (bool, error) {
	request := kmsg.NewPtrDescribeACLsRequest()
	request.ResourceType, request.ResourceName, request.Operation = r.Resource, &r.Name, r.Operation
	request.ResourcePatternType, request.PermissionType = kmsg.ACLResourcePatternTypeLiteral, kmsg.ACLPermissionTypeAllow
	response, err := request.RequestWith(ctx, broker)
	if err != nil {
		return false, err
	}
	return len(response.Resources) > 0, kerr.ErrorForCode(response.ErrorCode)
}
