-- Counts one request in each of the first `windows` keys, or in none of them. ARGV holds the time,
-- then four values for each window: the three of a `Cap` (0 seconds never resets), and 1 if the key
-- is kept for good. Returns a `Reply` of redis.rs.

-- The window in which a request would be counted. This is `Counter::at` of rodit-core.
local function window_at(key, most, seconds, period_began, now)
  local held = redis.call('HMGET', key, 'began', 'count', 'most')
  -- The first release did not store `most`. It stays text, since Lua would round a large number.
  local began, count, held_most = tonumber(held[1]), tonumber(held[2]) or 0, held[3] or most
  local fresh = { began = now, count = 0, most = most }
  if count == 0 or (seconds > 0 and now >= began + seconds) then
    return fresh
  end
  local keeps_old_quota = tonumber(most) > tonumber(held_most) and began < period_began
  if keeps_old_quota and count >= tonumber(held_most) then
    return fresh
  end
  return { began = began, count = count, most = keeps_old_quota and held_most or most }
end

local function take(windows)
  local now, counted = tonumber(ARGV[1]), {}
  for place = 1, windows do
    local most, seconds, period_began, kept = unpack(ARGV, 4 * place - 2, 4 * place + 1)
    local window = window_at(KEYS[place], most, tonumber(seconds), tonumber(period_began), now)
    if kept == '1' then
      -- The first release let a quota's key expire.
      redis.call('PERSIST', KEYS[place])
    else
      -- A minute more, for replicas whose clocks run behind.
      window.expires_in = window.began + tonumber(seconds) - now + 60
    end
    if window.count >= tonumber(window.most) then
      return { place, window.began, '', {} }
    end
    counted[place] = window
  end
  local listed = {}
  for place, window in ipairs(counted) do
    listed[place] = { window.began, window.count + 1, window.most }
    redis.call('HSET', KEYS[place], 'began', window.began, 'count', window.count + 1, 'most', window.most)
    if window.expires_in then
      redis.call('EXPIRE', KEYS[place], window.expires_in)
    end
  end
  return { 0, 0, '', listed }
end
