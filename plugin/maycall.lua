if vim.fn.has('nvim-0.11') == 1 then
  require('maycall').install()
end
