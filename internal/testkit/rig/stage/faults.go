package stage

import (
	"fmt"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
)

// Backup copies the contents of Redis, and returns a function that puts them back in one
// step, in place of whatever is there by then.
func (s *Stage) Backup() (restore func()) {
	s.t.Helper()
	// One script, so that the copy is of one instant. It returns the commands that rebuild it.
	const dump = `
local commands = {}
for _, key in ipairs(redis.call('KEYS', '*')) do
  local kind = redis.call('TYPE', key).ok
  if kind == 'string' then
    commands[#commands+1] = {'SET', key, redis.call('GET', key)}
  elseif kind == 'hash' then
    local all = redis.call('HGETALL', key)
    for i = 1, #all, 2 do commands[#commands+1] = {'HSET', key, all[i], all[i+1]} end
  elseif kind == 'zset' then
    local all = redis.call('ZRANGE', key, 0, -1, 'WITHSCORES')
    for i = 1, #all, 2 do commands[#commands+1] = {'ZADD', key, all[i+1], all[i]} end
  elseif kind == 'list' then
    for _, value in ipairs(redis.call('LRANGE', key, 0, -1)) do commands[#commands+1] = {'RPUSH', key, value} end
  else
    return redis.error_reply('cannot back up a ' .. kind)
  end
end
return commands`
	ctx := s.t.Context()
	commands, err := s.Store.Eval(ctx, dump, nil).Slice()
	Must(s.t, err)
	return func() {
		s.t.Helper()
		_, err := s.Store.TxPipelined(ctx, func(tx redis.Pipeliner) error {
			tx.FlushDB(ctx)
			for _, command := range commands {
				tx.Do(ctx, command.([]any)...)
			}
			return nil
		})
		Must(s.t, err)
	}
}

// SnapshotKey returns the Redis key of a partition's snapshot, as docs/internals/storage.md gives it.
func (s *Stage) SnapshotKey(topic string, partition int32) string {
	return fmt.Sprintf("stowage:%s:{%s:%d}", s.Group, topic, partition)
}

// GrowTopic raises a topic's number of partitions.
func (s *Stage) GrowTopic(topic string, partitions int32) {
	s.t.Helper()
	responses, err := s.Admin.UpdatePartitions(s.t.Context(), int(partitions), topic)
	Must(s.t, err)
	Must(s.t, responses.Error())
	s.awaitPartitions(topic, partitions)
	s.renewClient()
}

// RecreateTopic deletes a topic and creates it again, empty.
func (s *Stage) RecreateTopic(topic string, partitions int32) {
	s.t.Helper()
	_, err := s.Admin.DeleteTopic(s.t.Context(), topic)
	Must(s.t, err)
	s.Admin = kadm.NewClient(s.NewClient())
	s.CreateTopic(topic, partitions, nil)
	s.renewClient()
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.sent)
}

// renewClient drops what the producer remembers of topics.
func (s *Stage) renewClient() {
	s.t.Helper()
	s.flush()
	s.client = s.NewClient()
}

// DeleteRecords drops a partition's records before an offset, as retention does.
func (s *Stage) DeleteRecords(topic string, partition int32, before int64) {
	s.t.Helper()
	var offsets kadm.Offsets
	offsets.AddOffset(topic, partition, before, -1)
	responses, err := s.Admin.DeleteRecords(s.t.Context(), offsets)
	Must(s.t, err)
	Must(s.t, responses.Error())
}
