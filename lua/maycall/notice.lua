-- A small window in the corner, for what the command line would lose at the next redraw.
local M = {}

local WIDTH = 64
local READING_TIME_MS = 4000

local group = vim.api.nvim_create_augroup('maycall.notice', {})
local window, pinned, passing
local times_shown = 0

local function draw()
  -- No other window may open or close while the command-line window is open.
  if vim.fn.getcmdwintype() ~= '' then
    return vim.api.nvim_create_autocmd('CmdwinLeave', { once = true, callback = vim.schedule_wrap(draw) })
  end
  if window and vim.api.nvim_win_is_valid(window) then
    pcall(vim.api.nvim_win_close, window, true)
  end
  local lines, width = {}, 1
  for _, text in ipairs({ pinned or false, passing or false }) do
    if text then
      lines[#lines + 1] = text:gsub('%c', '?')
      width = math.max(width, vim.fn.strdisplaywidth(lines[#lines]))
    end
  end
  if #lines == 0 then
    return
  end
  local bufnr = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(bufnr, 0, -1, false, lines)
  vim.bo[bufnr].bufhidden, vim.bo[bufnr].filetype = 'wipe', 'maycall-notice'
  window = vim.api.nvim_open_win(bufnr, false, {
    relative = 'editor',
    anchor = 'NE',
    row = 0,
    col = vim.o.columns,
    width = math.max(1, math.min(WIDTH, width, vim.o.columns - 2)),
    height = 1,
    style = 'minimal',
    border = 'rounded',
    title = ' maycall ',
    focusable = false,
    noautocmd = true,
  })
  local options = vim.wo[window][0]
  options.wrap, options.linebreak, options.winhighlight = true, true, 'NormalFloat:WarningMsg,FloatBorder:WarningMsg'
  vim.api.nvim_win_set_height(window, vim.api.nvim_win_text_height(window, {}).all)
end

--- Stays until it is replaced, or taken down with nil.
function M.pin(text)
  if text ~= pinned then
    pinned = text
    draw()
  end
end

--- Outlasts the jump that it is about, and goes when the cursor next moves.
function M.show(text)
  passing, times_shown = text, times_shown + 1
  local mine = times_shown
  vim.api.nvim_clear_autocmds({ group = group })
  draw()
  vim.defer_fn(function()
    if mine == times_shown then
      vim.api.nvim_create_autocmd({ 'CursorMoved', 'InsertEnter' }, {
        group = group,
        once = true,
        callback = vim.schedule_wrap(function()
          passing = nil
          draw()
        end),
      })
    end
  end, READING_TIME_MS)
end

return M
