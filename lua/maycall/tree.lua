-- :MaycallCallers and :MaycallCallees: the call hierarchy as a tree to walk.
local clients = require('maycall.client')
local namesakes = require('maycall.namesakes')

local M = {}

local HEIGHT = 14
local TITLES = { incoming = 'Who may call', outgoing = 'What may be called by' }
local KEYS = '<Tab> open or close   <CR> go to the call   gd go to the function   q quit'

local namespace = vim.api.nvim_create_namespace('maycall.tree')

--- A node is an entry of `maycall/calls` with `parent`, `is_open`, `children` and `notes` added,
--- and `place` if a sibling has its name.
local Tree = {}
Tree.__index = Tree

local function is_recursive(node)
  local above = node.parent
  while above and above.id ~= node.id do
    above = above.parent
  end
  return above ~= nil
end

local function chunks_of(node, depth)
  local is_leaf = node.children and #node.children == 0
  local mark = is_recursive(node) and '↻ ' or is_leaf and '· ' or node.is_open and '▾ ' or '▸ '
  local chunks = { { ('  '):rep(depth) .. mark, 'NonText' }, { node.item.name, 'Function' } }
  if node.place then
    chunks[#chunks + 1] = { (' (%s)'):format(node.place), 'Function' }
  end
  if node.via then
    chunks[#chunks + 1] = { (node.registers and '  registers with ' or '  via ') .. node.via, 'Special' }
  end
  if node.certainty == 'guess' then
    chunks[#chunks + 1] = { '  (guess)', 'WarningMsg' }
  end
  local place = '  ' .. namesakes.place(node.sites[1])
  chunks[#chunks + 1] = { #node.sites > 1 and ('%s and %d more'):format(place, #node.sites - 1) or place, 'Comment' }
  return chunks
end

local function wrapped(text, width)
  local lines = {}
  for word in text:gmatch('%S+') do
    local longer = lines[1] and lines[#lines] .. ' ' .. word
    if longer and vim.fn.strdisplaywidth(longer) <= width then
      lines[#lines] = longer
    else
      lines[#lines + 1] = word
    end
  end
  return lines
end

--- The window does not wrap, and the place of a cause is often at the end of a long note.
function Tree:add_note(node, note, depth)
  local indent = ('  '):rep(depth)
  local text = note.via and ('%s: %s'):format(note.via, note.text) or note.text
  for number, line in ipairs(wrapped(text, vim.o.columns - #indent - 4)) do
    local mark = number == 1 and not note.complete and '⚠ ' or '  '
    local chunk = { indent .. mark .. line, note.complete and 'Comment' or 'WarningMsg' }
    table.insert(self.rows, { node = node, site = note.site, chunks = { chunk } })
  end
end

function Tree:add_rows(node, depth)
  table.insert(self.rows, { node = node, chunks = chunks_of(node, depth) })
  if node.is_open and node.children then
    for _, note in ipairs(node.notes) do
      self:add_note(node, note, depth + 1)
    end
    for _, child in ipairs(node.children) do
      self:add_rows(child, depth + 1)
    end
  end
end

function Tree:draw()
  if not vim.api.nvim_buf_is_valid(self.bufnr) then
    return
  end
  self.rows = {}
  for _, root in ipairs(self.roots) do
    self:add_rows(root, 0)
  end
  local lines = vim.tbl_map(function(row)
    local line = table.concat(vim.tbl_map(function(chunk)
      return chunk[1]
    end, row.chunks))
    return (line:gsub('%c', '?'))
  end, self.rows)
  vim.bo[self.bufnr].modifiable = true
  vim.api.nvim_buf_clear_namespace(self.bufnr, namespace, 0, -1)
  vim.api.nvim_buf_set_lines(self.bufnr, 0, -1, false, lines)
  vim.bo[self.bufnr].modifiable = false
  for number, row in ipairs(self.rows) do
    local column = 0
    for _, chunk in ipairs(row.chunks) do
      local mark = { end_col = column + #chunk[1], hl_group = chunk[2] }
      vim.api.nvim_buf_set_extmark(self.bufnr, namespace, number - 1, column, mark)
      column = mark.end_col
    end
  end
end

local function adopt(nodes, parent)
  local places = namesakes.places_of_items(vim.tbl_map(function(node)
    return node.item
  end, nodes))
  for index, node in ipairs(nodes) do
    node.parent, node.place = parent, places[index]
  end
end

function Tree:toggle(node)
  node.is_open = not node.is_open and not is_recursive(node)
  if not node.is_open then
    return self:draw()
  end
  clients.request(self.client, 'maycall/calls', { item = node.item, direction = self.direction }, function(result)
    -- An older server sends only `note`.
    node.children, node.notes = result.calls, result.notes or { result.note and { text = result.note } }
    adopt(node.children, node)
    self:draw()
  end)
end

function Tree:visit(location)
  if vim.api.nvim_win_is_valid(self.code_window) then
    vim.api.nvim_set_current_win(self.code_window)
  else
    vim.cmd('topleft new')
    self.code_window = vim.api.nvim_get_current_win()
  end
  vim.lsp.util.show_document(location, self.client.offset_encoding, { focus = true })
end

function Tree:map(key, description, act)
  vim.keymap.set('n', key, function()
    local row = self.rows[vim.fn.line('.')]
    act(row.node, row.site)
  end, { buffer = self.bufnr, nowait = true, desc = description })
end

function Tree:show()
  for _, window in ipairs(vim.api.nvim_tabpage_list_wins(0)) do
    if vim.bo[vim.api.nvim_win_get_buf(window)].filetype == 'maycall' then
      pcall(vim.api.nvim_win_close, window, true)
    end
  end
  self.code_window = vim.api.nvim_get_current_win()
  self.bufnr = vim.api.nvim_create_buf(false, true)
  vim.bo[self.bufnr].bufhidden = 'wipe'
  local window = vim.api.nvim_open_win(self.bufnr, true, { split = 'below', win = -1, height = HEIGHT })
  local title = ('%s %s'):format(TITLES[self.direction], self.roots[1].item.name)
  local options = vim.wo[window][0]
  options.statusline = ' ' .. title:gsub('%%', '%%%%') .. '%=%<' .. KEYS .. ' '
  options.number, options.relativenumber, options.wrap, options.cursorline = false, false, false, true
  self:map('<Tab>', 'Open or close', function(node)
    self:toggle(node)
  end)
  self:map('<CR>', 'Go to the call', function(node, site)
    self:visit(site or node.sites[1])
  end)
  self:map('gd', 'Go to the function', function(node)
    self:visit({ uri = node.item.uri, range = node.item.selectionRange })
  end)
  self:map('q', 'Close the tree', function()
    vim.cmd.bwipeout()
  end)
  vim.bo[self.bufnr].filetype = 'maycall'
  self:draw()
  for _, root in ipairs(self.roots) do
    self:toggle(root)
  end
end

--- @param direction 'incoming'|'outgoing'
--- @param bufnr? integer
--- @param position? lsp.Position the cursor's, if not given
function M.open(direction, bufnr, position)
  local client = clients.get(bufnr)
  if not client then
    return
  end
  local params = position and { textDocument = vim.lsp.util.make_text_document_params(bufnr), position = position }
    or clients.cursor_params(client)
  clients.request(client, 'maycall/prepare', params, function(items)
    if #items == 0 then
      return clients.notify('no function or function pointer here')
    end
    local roots = vim.tbl_map(function(item)
      return { item = item, id = item.data.id, sites = { { uri = item.uri, range = item.selectionRange } } }
    end, items)
    setmetatable({ client = client, direction = direction, roots = roots }, Tree):show()
  end)
end

return M
