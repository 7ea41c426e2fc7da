-- Follows windows.lua, and counts a request. The last two keys are the token's usage and the record of
-- when this store began. The last two arguments are the request's cost, and the length of its quota's
-- window: 0 if that never resets, and -1 if there is no quota.
local usage, store = KEYS[#KEYS - 1], KEYS[#KEYS]
local taken = take(#KEYS - 2, tonumber(ARGV[#ARGV - 1]))
if taken[1] == 0 then
  redis.call('HINCRBY', usage, 'requests', 1)
  redis.call('HSET', usage, 'last', ARGV[1], 'window', ARGV[#ARGV])
end
-- A guard sets this when it starts. A request with no limit does not wait for this reply.
if #KEYS > 2 and redis.call('HSETNX', store, 'counts_from', ARGV[1]) == 1 then
  taken[2] = 'lost'
end
return taken
