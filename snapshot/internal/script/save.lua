-- Moves a snapshot from one head to the next. If the next is there already, because
-- the script was sent twice or there is nothing to save, it only checks.
-- KEYS: the snapshot.
-- ARGV: the token, the base head, the next head, the number of fields that it must
-- leave, "1" to replace everything, a count, so many fields to delete, pairs to set.
local key, token, base, head = KEYS[1], ARGV[1], ARGV[2], ARGV[3]

-- unpack fails near 8,000 values. The step is even, to keep pairs together.
local function apply(command, first, last)
  for i = first, last, 1000 do
    redis.call(command, key, unpack(ARGV, i, math.min(i + 999, last)))
  end
end

if redis.call('TYPE', key).ok ~= 'hash' then
  return 'gone'
end
local stored = redis.call('HMGET', key, 'owner', 'head')
if stored[1] ~= token then
  return 'fenced'
end
if stored[2] ~= head then
  if (stored[2] or '') ~= base then
    return 'gone'
  end
  -- A full Redis refuses a script at its first write or never, and only if that write
  -- can take memory. A script that fails later keeps its writes, so the head stays
  -- unreadable until the last of them.
  redis.call('HSET', key, 'head', 'torn')
  if ARGV[5] == '1' then
    redis.call('DEL', key)
    redis.call('HSET', key, 'owner', token, 'head', 'torn')
  end
  local deletes = tonumber(ARGV[6])
  apply('HDEL', 7, 6 + deletes)
  apply('HSET', 7 + deletes, #ARGV)
  redis.call('HSET', key, 'head', head)
end
if redis.call('HLEN', key) ~= tonumber(ARGV[4]) then
  return 'gone'
end
return 'ok'
