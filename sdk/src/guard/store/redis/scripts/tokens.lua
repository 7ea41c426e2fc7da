-- Applies an `Update` of journal.rs to the hash KEYS[1]. ARGV has the position since which it lists every
-- change, or nothing; the position that it reaches, as a number and in JSON; and then each token's id
-- with its JSON, or with nothing to remove it. Returns 0 if the caller must catch up first.
local from, to = tonumber(ARGV[1]), tonumber(ARGV[2])
local held = tonumber(redis.call('HGET', KEYS[1], 'reached'))
if held and to < held then
  -- Another replica has seen changes that may outdate these tokens.
  return 0
end
if not (from and held and from <= held) then
  redis.call('DEL', KEYS[1])
end
for place = 4, #ARGV, 2 do
  if ARGV[place + 1] == '' then
    redis.call('HDEL', KEYS[1], ARGV[place])
  else
    redis.call('HSET', KEYS[1], ARGV[place], ARGV[place + 1])
  end
end
redis.call('HSET', KEYS[1], 'reached', ARGV[2], 'position', ARGV[3])
return 1
