local M = {}

local is_installed = false

local function command(name, description, run, extra)
  vim.api.nvim_create_user_command(name, run, vim.tbl_extend('error', { desc = description }, extra or {}))
end

--- Define the commands and autocommands. The plugin does this itself; users need not.
function M.install()
  if is_installed then
    return
  end
  is_installed = true

  command('MaycallWhy', 'List the steps that carry a function to this call', function(given)
    require('maycall.why').show(given.fargs[1])
  end, {
    nargs = '?',
    complete = function(prefix)
      return require('maycall.why').complete(prefix)
    end,
  })
  command('MaycallCallers', 'Open the tree of who may call this', function()
    require('maycall.tree').open('incoming')
  end)
  command('MaycallCallees', 'Open the tree of what this may call', function()
    require('maycall.tree').open('outgoing')
  end)
  command('MaycallDoctor', 'List what maycall did not understand', function()
    require('maycall.doctor').show()
  end)

  vim.api.nvim_create_autocmd({ 'LspAttach', 'LspDetach' }, {
    group = vim.api.nvim_create_augroup('maycall', {}),
    callback = function(event)
      require('maycall.companion').update(event.event == 'LspDetach' and event or nil)
    end,
  })
end

--- A few words for a status line; empty unless maycall is at work on the buffer's project.
--- @param bufnr? integer
--- @return string
function M.status(bufnr)
  local clients = require('maycall.client')
  local client = vim.lsp.get_clients({ name = 'maycall', bufnr = bufnr or 0 })[1]
  local status = client and clients.status_of(client)
  if not status or status.state == 'ready' then
    return ''
  end
  return ('maycall %d/%d'):format(status.done, status.total)
end

return M
