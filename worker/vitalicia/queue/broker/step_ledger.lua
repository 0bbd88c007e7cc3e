-- Every change to the ledger. Redis runs each call whole, and its clock is the only one used.
--
--   run:ID       hash: the run's status, its job, its build, and its plan's token and queue
--   todo:ID      hash: each step still to do -> {label, rows, attempts, holder, fault, failed_by}
--   held         sorted set: "ID STEP" of each step that has a holder, by when its lease expires
--   active       set: the runs that are queued or running
--   runs         sorted set: all runs, by when they last began or ended
--   workers      sorted set: their names, by when they cease to count as present
--   worker:NAME  hash: its build, and its latest fault
--
-- A run belongs to the build that planned it. Workers before 1.2.0 know nothing of builds: they
-- take any step in steps:ID, and keep their leases in `leases`. A run is left there, with no
-- `build`, only if they have begun it or no later worker was present when it was opened.

local EVENTS_KEPT, SECONDS_KEPT, ATTEMPTS = 10000, 90 * 86400, 4
local EVENT_FIELDS = {
  'valuation_date', 'out', 'reason', 'exit_code', 'policies', 'rejected', 'breach'
}
local INBOX, TAKEN = 'vitalicia:jobs', 'vitalicia:jobs:taken'
local LEASES, EARLIER_LEASES = 'vitalicia:held', 'vitalicia:leases'
local ACTIVE, RUNS = 'vitalicia:active', 'vitalicia:runs'
local CALLER_BUILD, ANY_BUILD, EARLIER_BUILD = ARGV[3], 'any', 'earlier'

local call = redis.call
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

local function run(id) return 'vitalicia:run:' .. id end
local function lease(id, name) return id .. ' ' .. name end
local function worker_key(name) return 'vitalicia:worker:' .. name end
local function worker_of(holder) return string.match(holder, '^(.*)/') or holder end

local function get(id, field) return call('HGET', run(id), field) end
local function set(id, fields)
  for field, value in pairs(fields) do call('HSET', run(id), field, value) end
end

local function is_active(id) return call('SISMEMBER', ACTIVE, id) == 1 end

local function own_steps(id) return 'vitalicia:todo:' .. id end
local function earlier_steps(id) return 'vitalicia:steps:' .. id end
local function steps(id) return get(id, 'build') and own_steps(id) or earlier_steps(id) end
local function is_begun_by_earlier(id)
  return not get(id, 'build') and get(id, 'state') == 'running'
end

local function get_step(id, name)
  local text = is_active(id) and call('HGET', steps(id), name)
  return text and cjson.decode(text)
end
-- Nothing, if another build has since begun the run again.
local function own_step(id, name)
  return get(id, 'build') == CALLER_BUILD and get_step(id, name)
end
local function set_step(id, name, step) call('HSET', steps(id), name, cjson.encode(step)) end

-- The build of each worker that is present, by its name.
local function present_workers()
  local builds = {}
  for _, name in ipairs(call('ZRANGEBYSCORE', 'vitalicia:workers', now, '+inf')) do
    builds[name] = call('HGET', worker_key(name), 'build') or EARLIER_BUILD
  end
  return builds
end

-- Whether a worker is present that has not failed the step: of that build, or any since 1.2.0.
local function has_untried(step, build)
  for name, own in pairs(present_workers()) do
    local is_suitable = own == build or (not build and own ~= EARLIER_BUILD)
    if is_suitable and not (step.failed_by or {})[name] then return true end
  end
  return false
end

-- Any build may plan a run, but only that one may do the rest.
local function has_second_opinion(name, step)
  return has_untried(step, name ~= 'split' and CALLER_BUILD)
end

-- Two strikes in a row mark a worker as faulty, since a passing fault of the storage may give one.
local function note_failure(step, reason, strikes)
  step.failed_by = step.failed_by or {}
  step.failed_by[worker_of(step.holder)] = {reason = reason, strikes = strikes}
end

-- A failure is the worker's own once another worker has done that very step.
local function note_success(id, step)
  for name, failure in pairs(step.failed_by or {}) do
    local key = worker_key(name)
    if call('EXISTS', key) == 1 and call('HINCRBY', key, 'strikes', failure.strikes) >= 2 then
      call('HSET', key, 'fault', 'it left a step of ' .. id .. ' to others: ' .. failure.reason)
    end
  end
  if step.holder then call('HDEL', worker_key(worker_of(step.holder)), 'strikes', 'fault') end
end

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
  call('DEL', run(id), own_steps(id), earlier_steps(id))
  fields.build = has_untried({}) and (fields.build or ANY_BUILD) or nil
  set(id, fields)
  set(id, {id = id, state = 'queued', submitted_at = now, offered_at = now})
  if not fields.build then set(id, {sent_at = now}) end -- what earlier workers call it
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

-- Puts the run's steps out of earlier workers' sight.
local function assign(id, build)
  if not get(id, 'build') then call('RENAME', earlier_steps(id), own_steps(id)) end
  call('HDEL', run(id), 'sent_at')
  set(id, {build = build, offered_at = now})
end

-- Whether a step that nobody holds is for another worker than this one.
local function is_for_another(id, name, step, worker)
  local build = get(id, 'build')
  if build and build ~= CALLER_BUILD and (name ~= 'split' or has_untried(step, build)) then
    return true
  end
  return (step.failed_by or {})[worker] and has_second_opinion(name, step)
end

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
  for _, field in ipairs({'job', 'out', 'valuation_date', 'token', 'build'}) do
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
  fields.token, fields.build = get(id, 'token') or nil, get(id, 'build') or nil
  open(id, fields)
end

function ops.cancel(id, even_if_ended)
  local state = get(id, 'state')
  local is_open = even_if_ended and state and state ~= 'finished' and state ~= 'cancelled'
  if not (is_active(id) or is_open) then return false end
  close(id, {state = 'cancelled', reason = 'cancelled on request', exit_code = 1})
  return true
end

-- Returns the claim, or false. If the step is for another worker, returns the run's queue.
function ops.claim(id, name, holder, seconds, first_queue, earlier_queue)
  local step = get_step(id, name)
  if not step or (step.holder and step.holder ~= holder) then return false end
  if is_begun_by_earlier(id) then return earlier_queue end
  if not step.holder then
    if is_for_another(id, name, step, worker_of(holder)) then
      set(id, {offered_at = now})
      return get(id, 'queue') or first_queue
    end
    if name == 'split' then assign(id, CALLER_BUILD) end
    step.attempts = (step.attempts or 0) + 1
  end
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
  local step = own_step(id, name)
  if not step or (step.holder and step.holder ~= holder) then return end
  step.holder, step.attempts = holder, step.attempts or 1
  set_step(id, name, step)
  call('ZADD', LEASES, now + seconds, lease(id, name))
end

-- Nobody holds the step for a pause, which grows with its attempts; then it is tried again.
function ops.release(id, name, holder, fault)
  local step = own_step(id, name)
  if not step or step.holder ~= holder then return end
  note_failure(step, fault, 1)
  step.holder, step.fault = 'nobody', fault
  set_step(id, name, step)
  local pause = step.attempts < ATTEMPTS and step.attempts - 1 or 0
  call('ZADD', LEASES, now + pause, lease(id, name))
end

-- Leaves the step to another worker and returns true, or fails the run if all have tried it.
function ops.decline(id, name, holder, fields)
  local step = own_step(id, name)
  if not step or step.holder ~= holder then return false end
  note_failure(step, fields.reason, 2)
  if not has_second_opinion(name, step) then
    close(id, fields)
    return false
  end
  step.holder, step.attempts = nil, step.attempts - 1
  set_step(id, name, step)
  call('ZREM', LEASES, lease(id, name))
  set(id, {offered_at = now})
  return true
end

-- Returns the steps that can now be done.
function ops.complete(id, name, fields, next_steps)
  local step = own_step(id, name)
  if not step then return {} end
  note_success(id, step)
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
  if #names > 0 then set(id, {offered_at = now}) end
  return names
end

function ops.conclude(id, name, fields)
  local step = own_step(id, name)
  if not step then return end
  if fields.state == 'finished' then note_success(id, step) end
  close(id, fields)
end

-- Returns the steps to try again, and those given up. Steps that have failed twice come back one
-- at a time, so that one which kills a whole worker does not fail the same neighbours again.
function ops.expired()
  local again, given_up, has_suspect = {}, {}, false
  for _, member in ipairs(call('ZRANGEBYSCORE', LEASES, 0, now)) do
    local id, name = string.match(member, '(%S+) (%S+)')
    local step = get(id, 'build') and get_step(id, name)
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
      set(id, {offered_at = now})
      table.insert(again, member)
    end
  end
  return {again, given_up}
end

-- Begins again each run whose build has no worker left, as after an upgrade. Returns their ids.
function ops.stranded()
  local stranded, has_worker, is_held = {}, {[ANY_BUILD] = true}, {}
  for _, build in pairs(present_workers()) do has_worker[build] = true end
  for _, leases in ipairs({LEASES, EARLIER_LEASES}) do
    for _, member in ipairs(call('ZRANGEBYSCORE', leases, now, '+inf')) do
      is_held[string.match(member, '%S+')] = true
    end
  end
  for _, id in ipairs(call('SMEMBERS', ACTIVE)) do
    local build = get(id, 'build') or EARLIER_BUILD
    if get(id, 'state') == 'running' and not has_worker[build] and not is_held[id] then
      if build == EARLIER_BUILD and get(id, 'queue') then call('UNLINK', get(id, 'queue')) end
      call('UNLINK', steps(id))
      call('HDEL', run(id), 'queue', 'sent_at')
      set(id, {build = ANY_BUILD, rows_done = 0, offered_at = now})
      set_step(id, 'split', {label = 'the producer'})
      table.insert(stranded, id)
    end
  end
  return stranded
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
    local overdue = (get(id, 'offered_at') or get(id, 'sent_at') or math.huge) + seconds
    local queue = get(id, 'queue') or first_queue
    local is_due = now > overdue and not is_begun_by_earlier(id)
    if is_due and has_passed(first_queue, overdue) and has_passed(queue, overdue) then
      local found = call('HGETALL', steps(id))
      for i = 1, #found, 2 do
        if not cjson.decode(found[i + 1]).holder then
          table.insert(lost, {id, found[i], queue})
        end
      end
      set(id, {offered_at = now})
    end
  end
  return lost
end

-- The oldest job message stays in its list until it has been dealt with.
function ops.peek(limit)
  local message = call('LINDEX', TAKEN, -1) or call('LINDEX', INBOX, -1)
  return message and {string.sub(message, 1, limit), redis.sha1hex(message)}
end

function ops.drop(digest)
  for _, list in ipairs({TAKEN, INBOX}) do
    local message = call('LINDEX', list, -1)
    if message and redis.sha1hex(message) == digest then return call('RPOP', list) and true end
  end
end

return ops[ARGV[1]](unpack(cjson.decode(ARGV[2])))
