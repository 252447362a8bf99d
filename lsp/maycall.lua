-- Neovim reads this for vim.lsp.enable('maycall'). See :help maycall.
local maycall = require('maycall')
local hierarchy = require('maycall.hierarchy')
local launch = require('maycall.launch')

maycall.install()

return {
  cmd = { launch.executable(), 'serve' },
  -- Neovim takes every .h file for C++. `root_dir` turns real C++ away.
  filetypes = { 'c', 'cpp' },
  root_markers = { '.maycall.toml', '.git', 'compile_commands.json', 'compile_flags.txt' },
  root_dir = launch.root_dir,
  -- A floating window cannot follow links, and their hidden addresses would wrap its lines.
  init_options = { fileLinks = false },
  -- Neovim would hold back an edit in one buffer past a request in another. The server coalesces.
  flags = { debounce_text_changes = 0 },
  on_exit = require('maycall.client').on_exit,
  handlers = {
    ['callHierarchy/incomingCalls'] = hierarchy.show_incoming,
    ['callHierarchy/outgoingCalls'] = hierarchy.show_outgoing,
    ['workspace/symbol'] = require('maycall.client').on_symbols,
    ['window/showMessage'] = require('maycall.client').on_message,
    ['maycall/status'] = require('maycall.client').on_status,
  },
  commands = {
    ['maycall.showCallers'] = function(command, context)
      require('maycall.tree').open('incoming', context.bufnr, command.arguments[2])
    end,
  },
}
