-- :MaycallWhy
local clients = require('maycall.client')
local namesakes = require('maycall.namesakes')

local M = {}

local COMPLETION_TIMEOUT_MS = 1000

--- The call's targets, each with a `label`: its name, and its place if another has that name.
local function targets_of(call)
  local targets = call and call.targets or {}
  for index, place in ipairs(namesakes.places(targets)) do
    local target = targets[index]
    target.label = place and ('%s (%s)'):format(target.name, place) or target.name
  end
  return targets
end

local function caveat_of(call)
  return call.complete == false and (' (its list may be incomplete: %s)'):format(call.note) or ''
end

local function explain(client, params, call, target)
  local question = vim.tbl_extend('force', params, { target = target.name, location = target.location })
  clients.request(client, 'maycall/why', question, function(result)
    if #result.steps == 0 then
      return clients.notify(('%s is not known to reach %s%s'):format(call.expression, target.label, caveat_of(call)))
    end
    local items = vim.tbl_map(function(step)
      return clients.quickfix_item(client, step.location, function()
        return step.text
      end)
    end, result.steps)
    clients.open_quickfix(('Why %s may call %s'):format(call.expression, target.label), items)
  end)
end

local function choose(targets, call, on_choice)
  local options = {
    prompt = ('Why may %s call%s'):format(call.expression, caveat_of(call)),
    format_item = function(target)
      return target.label
    end,
  }
  vim.ui.select(targets, options, function(target)
    if target then
      on_choice(target)
    end
  end)
end

--- @param wanted? string a name or a label; asked for if that leaves several targets
function M.show(wanted)
  local client = clients.get()
  if not client then
    return
  end
  local params = clients.cursor_params(client)
  clients.request(client, 'maycall/targets', params, function(call)
    local targets = vim.tbl_filter(function(target)
      return not wanted or wanted == target.name or wanted == target.label
    end, targets_of(call))
    if not call then
      clients.notify('no call through a pointer on this line')
    elseif #call.targets == 0 then
      clients.notify(('%s has no known target: %s'):format(call.expression, call.note))
    elseif #targets <= 1 then
      explain(client, params, call, targets[1] or { name = wanted, label = wanted })
    else
      choose(targets, call, function(target)
        explain(client, params, call, target)
      end)
    end
  end)
end

function M.complete(prefix)
  local client = vim.lsp.get_clients({ name = 'maycall', bufnr = 0 })[1]
  local response = client
    and client:request_sync('maycall/targets', clients.cursor_params(client), COMPLETION_TIMEOUT_MS, 0)
  local labels = vim.tbl_map(function(target)
    return target.label
  end, targets_of(response and response.result))
  return vim.tbl_filter(function(label)
    return vim.startswith(label, prefix)
  end, labels)
end

return M
