-- Every change to the ledger. Redis runs each call whole, and its clock is the only one used.
--
--   run:ID    hash: the run's status, its job, and its plan's token and queue
--   steps:ID  hash: each step still to do -> {label, rows, attempts, holder, fault}
--   leases    sorted set: "ID STEP" of each step that has a holder, by when its lease expires
--   active    set: the runs that are queued or running
--   runs      sorted set: all runs, by when they last began or ended

local EVENTS_KEPT, SECONDS_KEPT, ATTEMPTS = 10000, 90 * 86400, 4
local EVENT_FIELDS = {'valuation_date', 'out', 'reason', 'exit_code', 'policies', 'rejected'}
local INBOX, LEASES = 'vitalicia:jobs', 'vitalicia:leases'
local ACTIVE, RUNS = 'vitalicia:active', 'vitalicia:runs'

local call = redis.call
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

local function run(id) return 'vitalicia:run:' .. id end
local function steps(id) return 'vitalicia:steps:' .. id end
local function lease(id, name) return id .. ' ' .. name end

local function get(id, field) return call('HGET', run(id), field) end
local function set(id, fields)
  for field, value in pairs(fields) do call('HSET', run(id), field, value) end
end

local function get_step(id, name)
  local text = call('HGET', steps(id), name)
  return text and cjson.decode(text)
end
local function set_step(id, name, step) call('HSET', steps(id), name, cjson.encode(step)) end

local function announce(id, event)
  local entry = {'version', 1, 'event', event, 'id', id}
  for _, field in ipairs(EVENT_FIELDS) do
    local value = get(id, field)
    if value then
      table.insert(entry, field)
      table.insert(entry, value)
    end
  end
  call('XADD', 'vitalicia:events', 'MAXLEN', EVENTS_KEPT, '*', unpack(entry))
end

local function open(id, fields)
  call('DEL', run(id), steps(id))
  set(id, fields)
  set(id, {id = id, state = 'queued', submitted_at = now, sent_at = now})
  set_step(id, 'split', {label = 'the producer'})
  call('SADD', ACTIVE, id)
  call('ZADD', RUNS, now, id)
end

local function close(id, fields, is_quiet)
  set(id, fields)
  set(id, {id = id, ended_at = now})
  call('UNLINK', steps(id))
  call('SREM', ACTIVE, id)
  call('EXPIRE', run(id), SECONDS_KEPT)
  call('ZADD', RUNS, now, id)
  call('ZREMRANGEBYSCORE', RUNS, 0, now - SECONDS_KEPT)
  if not is_quiet then announce(id, fields.state) end
end

-- A note records why a run never began. A job with the same id replaces it.
local function is_taken(id) return get(id, 'state') and not get(id, 'is_note') end

local function is_active(id) return call('SISMEMBER', ACTIVE, id) == 1 end

local ops = {}

function ops.admit(id, fields)
  if is_taken(id) then return get(id, 'job') == fields.job end
  open(id, fields)
  return true
end

-- Returns false if the run has begun, and otherwise 'new', or 'same' for a repeated note.
function ops.note(id, fields, is_quiet)
  if is_taken(id) then return false end
  if get(id, 'state') == fields.state and get(id, 'reason') == fields.reason then
    set(id, fields)
    return 'same'
  end
  call('DEL', run(id))
  fields.is_note = 1
  close(id, fields, is_quiet)
  return 'new'
end

-- Opens again a run whose step ran out of attempts, at most `most` times and after a pause.
function ops.retry(id, most, seconds)
  local retries = tonumber(get(id, 'retries') or 0)
  if not get(id, 'may_pass') or get(id, 'state') ~= 'failed' then return false end
  if retries >= most or now < get(id, 'ended_at') + seconds then return false end
  local fields = {retries = retries + 1}
  for _, field in ipairs({'job', 'out', 'valuation_date', 'token'}) do
    fields[field] = get(id, field) or nil
  end
  open(id, fields)
  return true
end

function ops.annotate(id, fields)
  if get(id, 'state') then set(id, fields) end
end

function ops.reopen(id, fields)
  if is_active(id) then return end
  fields.token = get(id, 'token') or nil
  open(id, fields)
end

function ops.cancel(id, even_if_ended)
  local state = get(id, 'state')
  local is_open = even_if_ended and state and state ~= 'finished' and state ~= 'cancelled'
  if not (is_active(id) or is_open) then return false end
  close(id, {state = 'cancelled', reason = 'cancelled on request', exit_code = 1})
  return true
end

function ops.claim(id, name, holder, seconds)
  local step = get_step(id, name)
  if not step or (step.holder and step.holder ~= holder) then return false end
  if not step.holder then step.attempts = (step.attempts or 0) + 1 end
  step.holder, step.fault = holder, nil
  set_step(id, name, step)
  call('ZADD', LEASES, now + seconds, lease(id, name))
  if get(id, 'state') == 'queued' then
    set(id, {state = 'running', started_at = now})
    announce(id, 'started')
  end
  return {get(id, 'job'), get(id, 'token') or '', step.attempts}
end

-- Extends a lease, or restores one that expired if nobody else has taken the step.
function ops.renew(id, name, holder, seconds)
  local step = get_step(id, name)
  if not step or (step.holder and step.holder ~= holder) then return end
  step.holder, step.attempts = holder, step.attempts or 1
  set_step(id, name, step)
  call('ZADD', LEASES, now + seconds, lease(id, name))
end

-- Nobody holds the step for a pause, which grows with its attempts; then it is tried again.
function ops.release(id, name, holder, fault)
  local step = get_step(id, name)
  if not step or step.holder ~= holder then return end
  step.holder, step.fault = 'nobody', fault
  set_step(id, name, step)
  local pause = step.attempts < ATTEMPTS and step.attempts - 1 or 0
  call('ZADD', LEASES, now + pause, lease(id, name))
end

-- Returns the steps that can now be done.
function ops.complete(id, name, fields, next_steps)
  local step = get_step(id, name)
  if not step then return {} end
  call('HDEL', steps(id), name)
  call('ZREM', LEASES, lease(id, name))
  set(id, fields)
  call('HINCRBY', run(id), 'rows_done', step.rows or 0)
  local names = {}
  for _, next_step in ipairs(next_steps) do
    set_step(id, next_step.name, next_step)
    table.insert(names, next_step.name)
  end
  if call('HLEN', steps(id)) == 0 then
    set_step(id, 'aggregate', {label = 'the aggregator'})
    names = {'aggregate'}
  end
  if #names > 0 then set(id, {sent_at = now}) end
  return names
end

function ops.conclude(id, name, fields)
  if get_step(id, name) then close(id, fields) end
end

-- Returns the steps to try again, and those given up. Steps that have failed twice come back one
-- at a time, so that one which kills a whole worker does not fail the same neighbours again.
function ops.expired()
  local again, given_up, has_suspect = {}, {}, false
  for _, member in ipairs(call('ZRANGEBYSCORE', LEASES, 0, now)) do
    local id, name = string.match(member, '(%S+) (%S+)')
    local step = get_step(id, name)
    local attempts = step and step.attempts or 0
    if not (step and step.holder) then
      call('ZREM', LEASES, member)
    elseif attempts >= ATTEMPTS then
      local fault = step.fault or 'its worker died or lost touch with the broker'
      local reason = step.label .. ' failed ' .. attempts .. ' times: ' .. fault
      local advice = '; `vitalicia resume ' .. id .. '` tries again'
      close(id, {state = 'failed', reason = reason .. advice, exit_code = 1, may_pass = 1})
      table.insert(given_up, member)
    elseif attempts < 2 or not has_suspect then
      has_suspect = has_suspect or attempts >= 2
      step.holder = nil
      set_step(id, name, step)
      call('ZREM', LEASES, member)
      set(id, {sent_at = now})
      table.insert(again, member)
    end
  end
  return {again, given_up}
end

-- Whether every message sent by that time has left the queue, which is first in, first out.
local function has_passed(queue, time)
  local oldest = call('LINDEX', queue, -1)
  local sent_at = oldest and string.match(oldest, '"vitalicia_sent_at": ?([%d.]+)')
  return not oldest or (sent_at and tonumber(sent_at) > time)
end

-- Returns the steps that nobody holds and whose messages are in no queue.
function ops.lost(first_queue, seconds)
  local lost = {}
  for _, id in ipairs(call('SMEMBERS', ACTIVE)) do
    local overdue = (get(id, 'sent_at') or math.huge) + seconds
    local queue = get(id, 'queue') or first_queue
    if now > overdue and has_passed(first_queue, overdue) and has_passed(queue, overdue) then
      local found = call('HGETALL', steps(id))
      for i = 1, #found, 2 do
        if not cjson.decode(found[i + 1]).holder then
          table.insert(lost, {id, found[i], queue})
        end
      end
      set(id, {sent_at = now})
    end
  end
  return lost
end

-- The oldest job message stays in the inbox until it has been dealt with.
function ops.peek(limit)
  local message = call('LINDEX', INBOX, -1)
  return message and {string.sub(message, 1, limit), redis.sha1hex(message)}
end

function ops.drop(digest)
  local message = call('LINDEX', INBOX, -1)
  if message and redis.sha1hex(message) == digest then call('RPOP', INBOX) end
end

return ops[ARGV[1]](unpack(cjson.decode(ARGV[2])))
