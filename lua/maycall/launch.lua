-- Which program to start, and for which folder.
local M = {}

local plugin_folder = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h')

--- `maycall` on PATH, or else the one in the plugin's own virtual environment.
function M.executable()
  if vim.fn.executable('maycall') == 0 then
    for _, below in ipairs({ '.venv/bin/maycall', '.venv/Scripts/maycall.exe' }) do
      local path = vim.fs.joinpath(plugin_folder, below)
      if vim.fn.executable(path) == 1 then
        return path
      end
    end
  end
  return 'maycall'
end

local function find_root(file)
  local home = vim.fs.normalize(vim.uv.os_homedir() or '')
  for _, marker in ipairs(vim.lsp.config.maycall.root_markers or {}) do
    local root = vim.fs.root(file, marker)
    -- A home folder is under version control for its dotfiles, and is no project.
    if root and vim.fs.normalize(root) ~= home then
      return root
    end
  end
  -- An unpacked archive: the outermost of an unbroken run of folders with a build file.
  local root
  for folder in vim.fs.parents(file) do
    local is_built = vim.iter({ 'Makefile', 'CMakeLists.txt', 'meson.build', 'configure' }):any(function(name)
      return vim.uv.fs_stat(vim.fs.joinpath(folder, name)) ~= nil
    end)
    if folder == home or (root and not is_built) then
      break
    end
    root = is_built and folder or nil
  end
  return root
end

local function holds_c_source(folder)
  for name in vim.fs.dir(folder) do
    if vim.endswith(name, '.c') then
      return true
    end
  end
  return false
end

local function is_c_header(file, root)
  if not vim.endswith(file, '.h') then
    return false
  end
  for _, client in ipairs(vim.lsp.get_clients({ name = 'maycall' })) do
    if root and client.root_dir == root then
      return true
    end
  end
  local folders = { vim.fs.dirname(file), root, root and vim.fs.joinpath(root, 'src') }
  return vim.iter(folders):any(holds_c_source)
end

--- With no root, the server takes the file as a lone one.
function M.root_dir(bufnr, start)
  local file = vim.api.nvim_buf_get_name(bufnr)
  if file == '' then
    return
  end
  local root = find_root(file)
  if vim.bo[bufnr].filetype == 'c' or is_c_header(file, root) then
    start(root)
  end
end

return M
