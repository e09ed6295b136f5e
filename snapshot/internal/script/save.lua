-- Moves a snapshot from one head to the next. If the next is there already, because
-- the script was sent twice or there is nothing to save, it only checks.
-- KEYS: the snapshot.
-- ARGV: the token, the base head, the next head, the number of fields that it must
-- leave, "1" to replace everything, the number of fields to delete, and packs. The packs
-- hold the fields to delete and then the pairs to set, each after a length of 4 bytes.
local key, token, base, head = KEYS[1], ARGV[1], ARGV[2], ARGV[3]

-- Values in one command. It is even, to keep pairs together, and well below both what
-- unpack takes and the 3,999 arguments of ElastiCache Serverless.
local step = 1000

local pack, at = 7, 1
local function nextValue()
  if at > #ARGV[pack] then
    pack, at = pack + 1, 1
  end
  local a, b, c, d = string.byte(ARGV[pack], at, at + 3)
  local first = at + 4
  at = first + ((a * 256 + b) * 256 + c) * 256 + d
  return string.sub(ARGV[pack], first, at - 1)
end

local function more()
  return pack < #ARGV or pack == #ARGV and at <= #ARGV[pack]
end

local function apply(command, count)
  while count > 0 and more() do
    local values, n = {}, 0
    while n < step and n < count and more() do
      n = n + 1
      values[n] = nextValue()
    end
    redis.call(command, key, unpack(values))
    count = count - n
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
  apply('HDEL', tonumber(ARGV[6]))
  apply('HSET', math.huge)
  redis.call('HSET', key, 'head', head)
end
if redis.call('HLEN', key) ~= tonumber(ARGV[4]) then
  return 'gone'
end
return 'ok'
