-- Follows windows.lua. Counts a login in KEYS[1] and records the nonce KEYS[2], unless it is used.
local function use_nonce(seconds)
  if redis.call('EXISTS', KEYS[2]) == 1 then
    return { -2, '', {} }
  end
  local taken = take(1)
  if taken[1] == 0 then
    redis.call('SET', KEYS[2], '', 'EX', seconds)
  end
  return taken
end
