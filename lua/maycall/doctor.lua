-- :MaycallDoctor
local clients = require('maycall.client')

local M = {}

local function item_of(line, root)
  local file, number, rest = line:match('^%s*(.-):(%d+):(.*)$')
  if file then
    local path = vim.fn.isabsolutepath(file) == 1 and file or vim.fs.joinpath(root, file)
    if vim.uv.fs_stat(path) then
      local column, text = rest:match('^(%d+):(.*)$')
      return { filename = path, lnum = tonumber(number), col = tonumber(column), text = text or rest }
    end
  end
  return { text = line }
end

function M.show()
  local client = clients.get()
  if not client then
    return
  end
  local root = client.root_dir or vim.fn.expand('%:p:h')
  clients.notify('examining every call…')
  clients.request(client, 'maycall/doctor', vim.empty_dict(), function(result)
    local items = vim.tbl_map(function(line)
      return item_of(line, root)
    end, vim.split(result.report, '\n', { trimempty = true }))
    clients.open_quickfix('maycall doctor', items)
  end)
end

return M
