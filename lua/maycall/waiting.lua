-- Shows that a request waits for the index, or that one was answered without it.
local notice = require('maycall.notice')

local M = {}

-- These may be pending too, but the server never sets them aside.
local NEVER_WAITS = {
  ['textDocument/inlayHint'] = true,
  ['textDocument/codeLens'] = true,
  ['textDocument/documentSymbol'] = true,
  ['codeLens/resolve'] = true,
  ['maycall/doctor'] = true,
}

local group = vim.api.nvim_create_augroup('maycall.waiting', {})

local function cancel_requests(client)
  for id, request in pairs(client.requests) do
    if request.type == 'pending' and not NEVER_WAITS[request.method] then
      client:cancel_request(id)
    end
  end
end

--- A jump that came after the user had moved on would be a surprise, so moving on cancels it.
local function cancel_on_move(client)
  local window = vim.api.nvim_get_current_win()
  local cursor = vim.api.nvim_win_get_cursor(window)
  vim.api.nvim_create_autocmd({ 'CursorMoved', 'InsertEnter', 'BufLeave' }, {
    group = group,
    callback = function(event)
      if event.event ~= 'CursorMoved' or not vim.deep_equal(cursor, vim.api.nvim_win_get_cursor(0)) then
        cancel_requests(client)
      end
    end,
  })
end

--- @param statuses table<integer, table> the last `maycall/status` of each client
function M.update(statuses)
  vim.api.nvim_clear_autocmds({ group = group })
  local waiting, early
  for id, status in pairs(statuses) do
    local client = vim.lsp.get_client_by_id(id)
    local progress = ('%d/%d files'):format(status.done, status.total)
    if client and (status.waiting or 0) > 0 then
      waiting = ('Waiting for the index (%s). Move the cursor to cancel.'):format(progress)
      cancel_on_move(client)
    elseif client and status.early then
      early = ('Still indexing (%s), so answers may be incomplete.'):format(progress)
    end
  end
  notice.pin(waiting or early)
end

return M
