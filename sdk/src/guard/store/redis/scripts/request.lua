-- Follows windows.lua, and counts a request. The last key is the token's usage. The last argument is
-- the length of its quota's window: 0 if that never resets, and -1 if there is no quota.
local taken = take(#KEYS - 1)
if taken[1] == 0 then
  redis.call('HINCRBY', KEYS[#KEYS], 'requests', 1)
  redis.call('HSET', KEYS[#KEYS], 'last', ARGV[1], 'window', ARGV[#ARGV])
end
return taken
