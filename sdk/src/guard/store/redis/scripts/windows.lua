-- Counts one request in each of the first `windows` keys, or in none of them, by the rule in
-- window.rs. ARGV holds the time, then four values for each window: the most requests, its period's
-- end and length (both 0 for a total), and 1 if the key is kept for good. Returns a `Reply` of redis.rs.
--
-- A key is a hash. A total is counted in `count`, where earlier releases kept every count, with its
-- first request in `began`. A period is counted in `count:<end>/<length>`, and `last` names the field
-- that was last counted in. Numbers stay text where they can, since Lua would round a large one.

local now = tonumber(ARGV[1])

local function window_of(place)
  local most, ends, seconds, kept = unpack(ARGV, 4 * place - 2, 4 * place + 1)
  local window = { key = KEYS[place], most = most, is_kept = kept == '1', field = 'count' }
  if seconds ~= '0' then
    window.field = 'count:' .. ends .. '/' .. seconds
    -- One period more, for replicas whose clocks run behind, and no longer than the calendar.
    window.keep_for = math.min(ends - now + math.max(seconds, 60), 2 ^ 40)
  end
  local held = redis.call('HMGET', window.key, window.field, 'began', 'count', 'last')
  window.count, window.began = tonumber(held[1]), tonumber(held[2])
  if not window.count then
    local is_carried = window.keep_for and window.began and held[4] ~= 'count'
      and window.began >= ends - seconds and window.began < tonumber(ends)
    window.count, window.began, window.is_new = is_carried and tonumber(held[3]) or 0, now, true
  end
  return window
end

-- A key that is kept for good drops its old periods itself. It goes by Redis's own clock, so that a
-- guard with a wrong one drops nothing.
local function keep_period(window)
  local time = tonumber(redis.call('TIME')[1])
  local fields = redis.call('HGETALL', window.key)
  for place = 1, #fields, 2 do
    local old = string.match(fields[place], '^until:(.+)')
    if old and tonumber(fields[place + 1]) < time then
      redis.call('HDEL', window.key, fields[place], old)
    end
  end
  redis.call('HSET', window.key, 'until:' .. window.field, time + window.keep_for)
end

-- A quota, which is the key that is kept for good, takes `cost`. Any other window takes 1.
local function take(windows, cost)
  local counted, listed, full = {}, {}, nil
  for place = 1, windows do
    local window = window_of(place)
    window.cost = window.is_kept and cost or 1
    if window.is_kept then
      -- The first release let a quota's key expire.
      redis.call('PERSIST', window.key)
    end
    if window.cost > math.max(window.most - window.count, 0) then
      full = full or place
    end
    counted[place], listed[place] = window, { window.count, window.began or now }
  end
  if full then
    return { full, '', listed }
  end
  for place, window in ipairs(counted) do
    listed[place][1] = window.count + window.cost
    if window.is_new and window.keep_for then
      keep_period(window)
    elseif window.is_new then
      redis.call('HSET', window.key, 'began', now)
    end
    redis.call('HSET', window.key, window.field, listed[place][1], 'most', window.most, 'last', window.field)
    if not window.is_kept then
      redis.call('EXPIRE', window.key, window.keep_for)
    end
  end
  return { 0, '', listed }
end
