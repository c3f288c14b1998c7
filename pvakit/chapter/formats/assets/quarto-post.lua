-- After Quarto has numbered the chapter: letters the appendices' figures and tables, and lays out
-- pvakit's own blocks. Typst numbers floats itself, so there the counters are set instead.

local outline = require("./outline")
local letter, counts, numbers, parts, ours = nil, {}, {}, {}, false

local function heading(element)
  if not element.attributes.letter then
    return nil
  end
  letter, counts, element.attributes.letter = element.attributes.letter, {}, nil
  local start = ('#show: appendix.with("%s")'):format(letter)
  return ours and { pandoc.RawBlock("typst", start), element } or element
end

local function float(element)
  local kind = element.identifier:match("^(%a+)%-")
  if not letter or (kind ~= "fig" and kind ~= "tbl") or not element.order then
    return nil
  elseif element.parent_id then
    parts[element.identifier] = { parent = element.parent_id, order = element.order.order }
    return nil
  end
  counts[kind] = (counts[kind] or 0) + 1
  numbers[element.identifier] = letter .. counts[kind]
  element.order = { order = numbers[element.identifier], section = element.order.section }
  return element
end

local function link(element)
  local label = element.target:sub(2)
  local number = numbers[parts[label] and parts[label].parent or label]
  if number and element.classes:includes("quarto-xref") then
    for index = #element.content, 1, -1 do
      if element.content[index].t == "Str" and element.content[index].text:match("^%d+$") then
        element.content[index] = pandoc.Str(number)
        return element
      end
    end
  end
end

-- Typst would refer to a part of a figure without the appendix's letter.
local function typst_parts(inlines)
  local part
  for _, inline in ipairs(inlines) do
    local label = inline.t == "RawInline" and inline.text:match("^#ref%(<(.-)>, supplement: %[$")
    if parts[label] and numbers[parts[label].parent] then
      part, inline.text = parts[label], "#link(<" .. label .. ">)["
    elseif part and inline.t == "RawInline" and inline.text == "])" then
      part, inline.text = nil, "~" .. numbers[part.parent] .. string.char(96 + part.order) .. "]"
    end
  end
  return inlines
end

-- Typst would turn the two hyphens of an option such as --sum into a dash.
local function typst_hyphens(word)
  local before, after = word.text:match("^(.-)%-(%-.*)$")
  if before then
    local rest = pandoc.Str(after)
    return pandoc.Inlines({ pandoc.Str(before), pandoc.RawInline("typst", "\\-") }) .. (typst_hyphens(rest) or { rest })
  end
end

-- Quarto would look for "basin map.png" as "basin%20map.png", so Typst gets a plainly named copy.
local function typst_image(image)
  if image.src:find('[%%"]') then
    local _, content = pandoc.mediabag.fetch(image.src)
    image.src = "picture-" .. pandoc.utils.sha1(content) .. image.src:match("%.%w+$")
    local copy = assert(io.open(image.src, "wb"))
    copy:write(content)
    copy:close()
    return image
  end
end

local function typst_table(element)
  if ours and not element.attributes["typst:inset"] then
    element.attributes["typst:inset"] = outline.typst_inset(element.colspecs)
    return element
  end
end

return {
  {
    Meta = function(meta)
      ours = meta["pvakit-layout"] == true
    end,
  },
  { Header = heading, FloatRefTarget = float },
  {
    Link = link,
    Table = FORMAT == "typst" and typst_table or nil,
    Image = FORMAT == "typst" and typst_image or nil,
    Str = FORMAT == "typst" and typst_hyphens or nil,
    Inlines = FORMAT == "typst" and typst_parts or nil,
    Div = function(div)
      return (FORMAT ~= "typst" or ours) and outline.lay_out(div) or nil
    end,
  },
  {
    Pandoc = function(doc)
      return ours and outline.typst_opening(doc) or nil
    end,
  },
}
