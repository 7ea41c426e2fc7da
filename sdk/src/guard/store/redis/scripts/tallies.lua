-- Returns a `StoredTally` of redis.rs for each pair of KEYS: a token's usage, and then its quota. Of
-- the quota's counters it gives the field ARGV[1] if that is there, and else the last.
local tallies = {}
for place = 1, #KEYS, 2 do
  local usage = redis.call('HMGET', KEYS[place], 'requests', 'last', 'window')
  local began, most, last, asked = unpack(redis.call('HMGET', KEYS[place + 1], 'began', 'most', 'last', ARGV[1]))
  local field = asked and ARGV[1] or last or 'count'
  local count = redis.call('HGET', KEYS[place + 1], field)
  tallies[#tallies + 1] = { usage[1] or 0, usage[2] or 0, usage[3] or -1, field, began or 0, count or 0, most }
end
return tallies
