-- Counts one use in each of the first `windows` keys, or in none of them. ARGV holds the time, then
-- each window's cap and length (0 never resets). Returns 0, or the place of the first full window
-- and when it began. The rule is `Window::plus_one` in memory.rs.
local function take(windows)
  local now, next = tonumber(ARGV[1]), {}
  for place = 1, windows do
    local most, seconds = tonumber(ARGV[2 * place]), tonumber(ARGV[2 * place + 1])
    local held = redis.call('HMGET', KEYS[place], 'began', 'count')
    local began, count = tonumber(held[1]), tonumber(held[2])
    if not began or (seconds > 0 and now >= began + seconds) then
      began, count = now, 0
    end
    if count >= most then
      return { place, began, '' }
    end
    next[place] = { began = began, count = count + 1, seconds = seconds }
  end
  for place, window in ipairs(next) do
    redis.call('HSET', KEYS[place], 'began', window.began, 'count', window.count)
    if window.seconds > 0 then
      -- A minute more, for replicas whose clocks run behind.
      redis.call('EXPIRE', KEYS[place], window.began + window.seconds - now + 60)
    else
      redis.call('PERSIST', KEYS[place])
    end
  end
  return { 0, 0, '' }
end
