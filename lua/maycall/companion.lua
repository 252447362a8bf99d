-- Shares the work with clangd or ccls when one of them serves the same buffer.
--
-- Neovim merges references and keeps duplicates, so maycall goes into companion mode. For a call
-- hierarchy it asks which server to use, so the other server's is set aside: maycall's has the
-- direct calls too.
local M = {}

local PREPARE = 'textDocument/prepareCallHierarchy'

local is_automatic = {} -- by client: the user left `companion` unset
local has_yielded = {}

local function is_c_server(client)
  return client.name:match('^clangd') ~= nil or client.name == 'ccls'
end

local function yield_call_hierarchy(other)
  if has_yielded[other.id] then
    return
  end
  has_yielded[other.id] = true
  local supports_method = other.supports_method
  other.supports_method = function(...)
    -- Plugins call this both with and without `self`.
    local method, bufnr = select((...) == other and 2 or 1, ...)
    if method == PREPARE and vim.g.maycall_call_hierarchy ~= false then
      bufnr = type(bufnr) == 'table' and bufnr.bufnr or bufnr
      if type(bufnr) == 'number' and vim.lsp.get_clients({ name = 'maycall', bufnr = bufnr })[1] then
        return false
      end
    end
    return supports_method(...)
  end
end

local function set_companion(client, is_companion)
  local current = vim.tbl_get(client.settings, 'maycall', 'companion')
  if is_automatic[client.id] == nil then
    is_automatic[client.id] = current == nil and vim.tbl_get(client.config, 'init_options', 'companion') == nil
  end
  if not is_automatic[client.id] or (current or false) == is_companion then
    return
  end
  client.settings = vim.tbl_deep_extend('force', client.settings, { maycall = { companion = is_companion } })
  client:notify('workspace/didChangeConfiguration', { settings = client.settings })
  -- An empty answer would have Neovim say "No symbols found" beside the other server's list.
  for _, provider in ipairs({ 'definitionProvider', 'documentSymbolProvider', 'workspaceSymbolProvider' }) do
    client.server_capabilities[provider] = not is_companion
  end
end

--- @param leaving? table the LspDetach event of a client that still counts as attached
function M.update(leaving)
  for _, client in ipairs(vim.lsp.get_clients({ name = 'maycall' })) do
    local has_company = false
    for bufnr in pairs(client.attached_buffers) do
      for _, other in ipairs(vim.lsp.get_clients({ bufnr = bufnr })) do
        local is_leaving = leaving and leaving.buf == bufnr and leaving.data.client_id == other.id
        if is_c_server(other) and not is_leaving then
          has_company = true
          yield_call_hierarchy(other)
        end
      end
    end
    set_companion(client, has_company)
  end
end

return M
