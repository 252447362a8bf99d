-- Verbs for the scripts of test_neovim.py, which report what they saw as JSON.
local M = {}

local PATIENCE_MS = 60000

function M.wait(what, check)
  assert(vim.wait(PATIENCE_MS, check, 10), 'timed out waiting for ' .. what)
end

function M.client(name)
  M.wait(name, function()
    return vim.lsp.get_clients({ name = name, bufnr = 0 })[1] ~= nil
  end)
  return vim.lsp.get_clients({ name = name, bufnr = 0 })[1]
end

--- Open the file, wait for the index, and put the cursor where the text first stands.
function M.go(file, text)
  vim.cmd.only({ mods = { silent = true } })
  vim.cmd.edit(file)
  local client = M.client('maycall')
  M.wait('the index', function()
    return (require('maycall.client').status_of(client) or {}).state == 'ready'
  end)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search('\\V' .. text, 'cW') > 0, text)
end

function M.press(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'mx', false)
end

function M.here()
  return ('%s:%d:%d'):format(vim.fn.expand('%:t'), vim.fn.line('.'), vim.fn.col('.'))
end

--- The quickfix list that the keys or the function fill.
function M.quickfix(action)
  local before = vim.fn.getqflist({ id = 0 }).id
  if type(action) == 'string' then
    M.press(action)
  else
    action()
  end
  M.wait('the quickfix list', function()
    return vim.fn.getqflist({ id = 0 }).id ~= before
  end)
  vim.cmd.cclose()
  return vim.tbl_map(function(item)
    local place = ('%s:%d'):format(vim.fs.basename(vim.fn.bufname(item.bufnr)), item.lnum)
    return { place = item.valid == 1 and place or '', text = item.text }
  end, vim.fn.getqflist())
end

function M.hover()
  vim.b.lsp_floating_preview = nil
  M.press('K')
  M.wait('the hover', function()
    return vim.b.lsp_floating_preview ~= nil
  end)
  local window = vim.b.lsp_floating_preview
  local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false)
  vim.api.nvim_win_close(window, true)
  return table.concat(lines, '\n')
end

--- The text of the window in the corner, or nil.
function M.notice()
  for _, window in ipairs(vim.api.nvim_list_wins()) do
    local bufnr = vim.api.nvim_win_get_buf(window)
    if vim.bo[bufnr].filetype == 'maycall-notice' then
      return vim.api.nvim_buf_get_lines(bufnr, 0, 1, false)[1]
    end
  end
end

function M.noticed(words)
  M.wait('a notice with ' .. words, function()
    return (M.notice() or ''):find(words, 1, true) ~= nil
  end)
  return M.notice()
end

function M.lines()
  return vim.api.nvim_buf_get_lines(0, 0, -1, false)
end

function M.tree(count)
  M.wait('the tree', function()
    return vim.bo.filetype == 'maycall' and #M.lines() >= count
  end)
  return M.lines()
end

function M.run(script, report)
  local seen = {}
  vim.ui.select = function(_, options)
    seen.error = 'the user was asked: ' .. options.prompt
  end
  local ok, problem = xpcall(assert(loadfile(script)), debug.traceback, M, seen)
  if not ok then
    seen.error = seen.error or problem
  end
  vim.fn.writefile({ vim.json.encode(seen) }, report)
  vim.cmd('qa!')
end

return M
