-- Tells apart the functions of one name in a list.
local M = {}

--- Such as `src/ae.c:360`.
function M.place(location)
  return ('%s:%d'):format(vim.fn.fnamemodify(vim.uri_to_fname(location.uri), ':~:.'), location.range.start.line + 1)
end

--- For each function, the place of its definition if another has its name, and otherwise false.
--- @param functions { name: string, location?: lsp.Location }[]
--- @return (string|false)[]
function M.places(functions)
  local places, first, is_shared = {}, {}, {}
  for index, each in ipairs(functions) do
    places[index] = each.location and M.place(each.location) or 'outside the workspace'
    first[each.name] = first[each.name] or places[index]
    is_shared[each.name] = is_shared[each.name] or first[each.name] ~= places[index]
  end
  for index, each in ipairs(functions) do
    places[index] = is_shared[each.name] and places[index]
  end
  return places
end

--- The same, for items of a call hierarchy.
function M.places_of_items(items)
  return M.places(vim.tbl_map(function(item)
    -- A function outside the workspace borrows the place of a call.
    local is_outside = vim.endswith(item.detail or '', 'outside the workspace')
    return { name = item.name, location = not is_outside and { uri = item.uri, range = item.selectionRange } or nil }
  end, items))
end

return M
