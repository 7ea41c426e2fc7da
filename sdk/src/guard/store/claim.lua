-- Follows windows.lua. KEYS: the token's logins, the nonce, the store's own beginning. ARGV from 4:
-- the login's time less the skew, its challenge, the seconds to keep its nonce, and a challenge for
-- a store that has just begun. The rule is `Memory::claim` in memory.rs.
if redis.call('HSETNX', KEYS[3], 'challenge', ARGV[7]) == 1 then
  redis.call('HSET', KEYS[3], 'began', ARGV[1])
end
local store = redis.call('HMGET', KEYS[3], 'began', 'challenge')
if tonumber(ARGV[4]) <= tonumber(store[1]) and ARGV[5] ~= store[2] then
  return { -1, 0, store[2] }
end
if redis.call('EXISTS', KEYS[2]) == 1 then
  return { -2, 0, '' }
end
local taken = take(1)
if taken[1] == 0 then
  redis.call('SET', KEYS[2], '', 'EX', ARGV[6])
end
return taken
