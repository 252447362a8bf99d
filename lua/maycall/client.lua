-- Reaches the maycall server of a buffer.
local M = {}

local statuses = {}

function M.on_status(_, status, context)
  statuses[context.client_id] = status
  require('maycall.waiting').update(statuses)
  vim.cmd.redrawstatus()
end

function M.on_exit(_, _, client_id)
  vim.schedule(function()
    statuses[client_id] = nil
    require('maycall.waiting').update(statuses)
  end)
end

--- Neovim's own handler would name the server a second time, and stop at a long remark until a
--- key is pressed.
function M.on_message(_, params)
  local message = params.message
  local level = ({ vim.log.levels.ERROR, vim.log.levels.WARN })[params.type]
  local is_long_remark = not level and vim.fn.strdisplaywidth(message) > vim.v.echospace
  if vim.endswith(message, 'may be incomplete: still indexing') then
    return -- the status pins that in the corner
  elseif is_long_remark or message:find('may be incomplete', 1, true) then
    require('maycall.notice').show((message:gsub('^maycall: ', '')))
  else
    vim.notify(message, level or vim.log.levels.INFO)
  end
end

--- Neovim's own handler drops the remark that says how many more symbols match.
function M.on_symbols(error, symbols, context, config)
  vim.lsp.handlers['workspace/symbol'](error, symbols, context, config)
  local remark = vim.iter(symbols or {}):map(function(symbol)
    return symbol.containerName
  end):next()
  if remark then
    M.notify(remark)
  end
end

--- The server's last `maycall/status`, if it has sent one.
function M.status_of(client)
  return statuses[client.id]
end

function M.notify(message, level)
  vim.notify('maycall: ' .. message, level or vim.log.levels.INFO)
end

--- The buffer's client. If it has none, the user is told.
function M.get(bufnr)
  local client = vim.lsp.get_clients({ name = 'maycall', bufnr = bufnr or 0 })[1]
  if not client then
    M.notify('not attached to this buffer; see :checkhealth maycall', vim.log.levels.WARN)
  end
  return client
end

function M.request(client, method, params, on_result)
  client:request(method, params, function(error, result)
    if error then
      M.notify(error.message, vim.log.levels.ERROR)
    else
      on_result(result)
    end
  end)
end

function M.cursor_params(client)
  return vim.lsp.util.make_position_params(0, client.offset_encoding)
end

--- A quickfix entry. `describe` gets the text of the location's line.
function M.quickfix_item(client, location, describe)
  local item = vim.lsp.util.locations_to_items({ location }, client.offset_encoding)[1]
  return { filename = item.filename, lnum = item.lnum, col = item.col, text = describe(vim.trim(item.text)) }
end

function M.open_quickfix(title, items)
  vim.fn.setqflist({}, ' ', { title = title, items = items })
  vim.cmd('botright copen')
end

return M
