-- Sets the owner's token, unless the head has changed since the caller read it.
-- KEYS: the snapshot, and where a corrupt one goes.
-- ARGV: the token, the head as read, and "1" to set the snapshot aside.
local key, token = KEYS[1], ARGV[1]
local hash = redis.call('TYPE', key).ok == 'hash'
local stored = hash and redis.call('HMGET', key, 'owner', 'head') or {}
if stored[1] == token then
  return 'ok' -- sent twice
end
if (stored[2] or '') ~= ARGV[2] then
  return 'moved'
end
if ARGV[3] == '1' and redis.call('EXISTS', key) == 1 then
  redis.call('RENAME', key, KEYS[2])
end
redis.call('HSET', key, 'owner', token)
return 'ok'
