-- Quarto's filters visit every cell many times, which is half of its work on a chapter. So rows of
-- plain text wait here meanwhile. A table keeps its first row, by which Quarto styles it.

local rows, waiting = {}, {}

local function is_plain(body)
  for _, row in ipairs(body.body) do
    for _, cell in ipairs(row.cells) do
      for _, block in ipairs(cell.contents) do
        if block.t ~= "Plain" then
          return false
        end
        for _, inline in ipairs(block.content) do
          if inline.t ~= "Space" and (inline.t ~= "Str" or inline.text:find("{")) then
            return false
          end
        end
      end
    end
  end
  return #body.body > 1 and body.attr.identifier == ""
end

-- Only tables at the top level, since Quarto may hide or rewrite those within a block.
function rows.set_aside(doc)
  for index, block in ipairs(doc.blocks) do
    local body = block.t == "Table" and #block.bodies == 1 and block.bodies[1]
    if body and is_plain(body) then
      local mark = "pvakit-rows-" .. index
      waiting[mark], body.attr.identifier, body.body = body.body, mark, { body.body[1] }
      block.bodies = { body }
    end
  end
  return doc
end

function rows.put_back(doc)
  doc = doc:walk({
    Table = function(element)
      local body = element.bodies[1]
      local all = body and waiting[body.attr.identifier]
      if all then
        waiting[body.attr.identifier], all[1] = nil, body.body[1]
        body.attr.identifier, body.body = "", all
        element.bodies = { body }
        return element
      end
    end,
  })
  if next(waiting) then
    io.stderr:write("A table lost its rows. This version of Quarto does not suit pvakit.\n")
    os.exit(1)
  end
  return doc
end

return rows
