-- :checkhealth maycall
local health = vim.health

local M = {}

local VERSION_TIMEOUT_MS = 10000

local function check_program()
  local cmd = vim.lsp.config.maycall.cmd
  if type(cmd) ~= 'table' then
    return health.info('`cmd` is a function, so the program was not checked')
  end
  if vim.fn.executable(cmd[1]) == 0 then
    return health.error(('`%s` was not found'):format(cmd[1]), 'Install the server: :help maycall-install')
  end
  local asked = vim.list_slice(cmd, 1, math.max(vim.fn.index(cmd, 'serve'), 1))
  local result = vim.system(vim.list_extend(asked, { '--version' }), { text = true }):wait(VERSION_TIMEOUT_MS)
  if result.code == 0 then
    health.ok(('%s (%s)'):format(vim.trim(result.stdout), vim.fn.exepath(cmd[1])))
  else
    health.error(('`%s` failed: %s'):format(table.concat(asked, ' '), vim.trim(result.stderr or '')))
  end
end

local function check_client(client)
  local name = client.root_dir or 'files with no project folder'
  local status = require('maycall.client').status_of(client)
  if not status or status.state ~= 'ready' then
    health.info(('%s: indexing'):format(name))
  elseif (status.faults or 0) > 0 then
    local faults = 'wrong settings, or files that are unreadable or past a limit'
    health.warn(('%s: ready; %s: %d'):format(name, faults, status.faults), 'Run :MaycallDoctor in one of its files')
  else
    health.ok(('%s: ready'):format(name))
    if status.problems > 0 then
      health.info('Some headers are missing or syntax was skipped, as is usual with no build: :MaycallDoctor')
    end
  end
  if vim.tbl_get(client.settings, 'maycall', 'companion') then
    health.info('In companion mode: :help maycall-clangd')
  end
end

function M.check()
  health.start('Set-up')
  if vim.fn.has('nvim-0.11') == 0 then
    return health.error('Neovim 0.11 or later is needed')
  end
  check_program()
  -- `is_enabled` came with 0.11.2.
  if vim.lsp.is_enabled and not vim.lsp.is_enabled('maycall') then
    health.warn('Not enabled', "Add vim.lsp.enable('maycall') to your configuration")
  end

  health.start('Servers')
  local clients = vim.lsp.get_clients({ name = 'maycall' })
  if #clients == 0 then
    health.info('None is running. One starts when a C file is opened.')
  end
  for _, client in ipairs(clients) do
    check_client(client)
  end
end

return M
