-- Returns a `StoredTally` of redis.rs for each pair of KEYS: a token's usage, and then its quota.
local tallies = {}
for place = 1, #KEYS, 2 do
  local usage = redis.call('HMGET', KEYS[place], 'requests', 'last', 'window')
  local quota = redis.call('HMGET', KEYS[place + 1], 'began', 'count', 'most')
  tallies[#tallies + 1] = {
    usage[1] or 0, usage[2] or 0, usage[3] or -1, quota[1] or 0, quota[2] or 0, quota[3],
  }
end
return tallies
