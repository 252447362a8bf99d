-- Incoming and outgoing calls in the quickfix list.
--
-- Neovim's own handlers drop an item's detail, which says `via ops->read`, and look for an
-- outgoing call in the callee's file.
local clients = require('maycall.client')
local namesakes = require('maycall.namesakes')

local M = {}

local function show(title, side, error, calls, context)
  if error then
    return clients.notify(error.message, vim.log.levels.ERROR)
  end
  local client = vim.lsp.get_client_by_id(context.client_id)
  -- The server says why a list is empty.
  if not client or not calls or #calls == 0 then
    return
  end
  local items = {}
  local places = namesakes.places_of_items(vim.tbl_map(function(call)
    return call[side]
  end, calls))
  for index, call in ipairs(calls) do
    local item = call[side]
    local name = places[index] and ('%s at %s'):format(item.name, places[index]) or item.name
    local uri = side == 'from' and item.uri or context.params.item.uri
    local marks = item.detail and item.detail:match('^(.*) · ')
    for _, range in ipairs(call.fromRanges) do
      items[#items + 1] = clients.quickfix_item(client, { uri = uri, range = range }, function()
        return marks and ('%s (%s)'):format(name, marks) or name
      end)
    end
  end
  clients.open_quickfix(title:format(context.params.item.name), items)
end

function M.show_incoming(error, calls, context)
  show('Who may call %s', 'from', error, calls, context)
end

function M.show_outgoing(error, calls, context)
  show('What %s may call', 'to', error, calls, context)
end

return M
