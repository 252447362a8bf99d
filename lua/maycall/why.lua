-- :MaycallWhy
local clients = require('maycall.client')

local M = {}

local COMPLETION_TIMEOUT_MS = 1000

local function names_of(call)
  return vim.tbl_map(function(target)
    return target.name
  end, call and call.targets or {})
end

local function explain(client, params, call, target)
  clients.request(client, 'maycall/why', vim.tbl_extend('force', params, { target = target }), function(result)
    if #result.steps == 0 then
      return clients.notify(('no call through %s reaches %s'):format(call.expression, target))
    end
    local items = vim.tbl_map(function(step)
      return clients.quickfix_item(client, step.location, function()
        return step.text
      end)
    end, result.steps)
    clients.open_quickfix(('Why %s may call %s'):format(call.expression, target), items)
  end)
end

--- @param target? string asked for if the call has several
function M.show(target)
  local client = clients.get()
  if not client then
    return
  end
  local params = clients.cursor_params(client)
  clients.request(client, 'maycall/targets', params, function(call)
    local names = names_of(call)
    if not call then
      clients.notify('no call through a pointer on this line')
    elseif #names == 0 then
      clients.notify(('%s has no known target: %s'):format(call.expression, call.note))
    elseif target or #names == 1 then
      explain(client, params, call, target or names[1])
    else
      vim.ui.select(names, { prompt = ('Why may %s call'):format(call.expression) }, function(name)
        if name then
          explain(client, params, call, name)
        end
      end)
    end
  end)
end

function M.complete(prefix)
  local client = vim.lsp.get_clients({ name = 'maycall', bufnr = 0 })[1]
  local response = client
    and client:request_sync('maycall/targets', clients.cursor_params(client), COMPLETION_TIMEOUT_MS, 0)
  return vim.tbl_filter(function(name)
    return vim.startswith(name, prefix)
  end, names_of(response and response.result))
end

return M
