-- Follows nonce.lua, and applies the rule of `Memory::claim_assertion`. KEYS are as in claim.lua.
local issued_at, nonce_seconds = unpack(ARGV, 6, 7)
-- A guard sets this when it starts. If it is missing now, Redis has lost its data, perhaps within
-- this very second.
redis.call('HSETNX', KEYS[3], 'assertions_from', ARGV[1] + 1)
if tonumber(issued_at) < tonumber(redis.call('HGET', KEYS[3], 'assertions_from')) then
  return { -1, '', {} }
end
return use_nonce(nonce_seconds)
