-- ARGV holds a field and an amount for each key. Takes that off, and returns each count as it is then.
local counts = {}
for place, key in ipairs(KEYS) do
  local field = ARGV[2 * place - 1]
  local held = tonumber(redis.call('HGET', key, field)) or 0
  local amount = math.min(held, ARGV[2 * place])
  if amount > 0 then
    redis.call('HINCRBY', key, field, -amount)
  end
  counts[place] = held - amount
end
return counts
