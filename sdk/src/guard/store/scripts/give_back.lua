-- Takes one request off the usage in the last key, and off each window before it that still began
-- when ARGV says.
for place, began in ipairs(ARGV) do
  local held = redis.call('HMGET', KEYS[place], 'began', 'count')
  if held[1] == began and tonumber(held[2]) > 0 then
    redis.call('HINCRBY', KEYS[place], 'count', -1)
  end
end
if (tonumber(redis.call('HGET', KEYS[#KEYS], 'requests')) or 0) > 0 then
  redis.call('HINCRBY', KEYS[#KEYS], 'requests', -1)
end
