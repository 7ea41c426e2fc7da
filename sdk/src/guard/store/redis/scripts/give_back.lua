-- Takes one request off the usage in the last key, and off the field that ARGV names in each key
-- before it.
local function take_one(key, field)
  if (tonumber(redis.call('HGET', key, field)) or 0) > 0 then
    redis.call('HINCRBY', key, field, -1)
  end
end

for place, field in ipairs(ARGV) do
  take_one(KEYS[place], field)
end
take_one(KEYS[#KEYS], 'requests')
