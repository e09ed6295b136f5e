package ownership

import (
	"testing"

	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
)

func TestNothingExpiresWhileRecordsWaitUnread(t *testing.T) {
	views := []saved.View{{Partition: topics.Partition{Topic: "a"}}, {Partition: topics.Partition{Topic: "b"}}}
	views[0].Head.Next, views[1].Head.Next = 10, 4
	views[0].Head.Partitions, views[1].Head.Partitions = 1, 1
	ends := func(a, b int64) *topics.EndOffsets {
		return &topics.EndOffsets{Offsets: map[topics.Partition]int64{views[0].Partition: a, views[1].Partition: b}}
	}
	if savedUpTo(views, ends(10, 5), ends(20, 20)) {
		t.Error("saved with a record unread")
	}
	if !savedUpTo(views, ends(10, 5), ends(20, 4)) {
		t.Error("not saved, though that record has been cut from the log")
	}
}
