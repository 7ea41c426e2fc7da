-- Follows nonce.lua, and applies the rule of `Memory::claim` in memory.rs. KEYS are the token's
-- logins, the nonce, and the record of when this store began. ARGV has the logins' window first.
local earliest, challenge, nonce_seconds, new_challenge = unpack(ARGV, 6, 9)
if redis.call('HSETNX', KEYS[3], 'challenge', new_challenge) == 1 then
  redis.call('HSET', KEYS[3], 'began', ARGV[1])
end
local store = redis.call('HMGET', KEYS[3], 'began', 'challenge')
if tonumber(earliest) <= tonumber(store[1]) and challenge ~= store[2] then
  return { -1, store[2], {} }
end
return use_nonce(nonce_seconds)
