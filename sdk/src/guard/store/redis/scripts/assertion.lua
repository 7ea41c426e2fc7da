-- Follows nonce.lua, and applies the rule of `Memory::claim_assertion`. KEYS are as in claim.lua.
local earliest, is_dated, nonce_seconds = unpack(ARGV, 6, 8)
-- A guard sets this when it starts. If it is missing now, Redis has lost its data, perhaps within
-- this very second.
if redis.call('HSETNX', KEYS[3], 'assertions_from', ARGV[1] + 1) == 1 then
  redis.call('HSET', KEYS[3], 'undated_from', ARGV[1] + 1)
end
local known_from = redis.call('HGET', KEYS[3], is_dated == '1' and 'assertions_from' or 'undated_from')
if known_from and tonumber(earliest) < tonumber(known_from) then
  return { -1, '', {} }
end
return use_nonce(nonce_seconds)
