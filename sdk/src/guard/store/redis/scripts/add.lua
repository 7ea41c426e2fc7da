-- Raises counts to those given. Each pair of KEYS is a token's usage and its quota, and has seven
-- values of ARGV. The fields are those of request.lua and windows.lua.
local function is_below(key, field, count)
  return (tonumber(redis.call('HGET', key, field)) or 0) < tonumber(count)
end

for place = 1, #KEYS / 2 do
  local usage, quota = KEYS[2 * place - 1], KEYS[2 * place]
  local requests, last, window, field, count, most, began = unpack(ARGV, 7 * place - 6, 7 * place)
  if is_below(usage, 'requests', requests) then
    redis.call('HSET', usage, 'requests', requests, 'last', last, 'window', window)
  end
  if is_below(quota, field, count) then
    redis.call('HSET', quota, field, count, 'most', most, 'began', began)
    -- A period of an earlier release is counted in `count` too, and is carried only with no `last`.
    if field ~= 'count' or window == '0' then
      redis.call('HSETNX', quota, 'last', field)
    end
  end
end
