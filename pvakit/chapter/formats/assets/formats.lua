-- Lays out the numbered chapter for one format. Standard input lists the images' files, as JSON.

local pictures = {}
local stringify = pandoc.utils.stringify
local PAGE_BREAKS = {
  html = '<span class="pagebreak"></span>',
  openxml = '<w:r><w:br w:type="page"/></w:r>',
  typst = "#pagebreak(weak: true)",
}
local RAW = FORMAT == "docx" and "openxml" or FORMAT
local GAP = ("\u{A0}"):rep(4) -- LibreOffice ignores \qquad
local ROWS_KEPT_TOGETHER = 18

local function typst(code)
  return pandoc.RawInline("typst", code)
end

local function quoted(text)
  return '"' .. text:gsub('[\\"]', "\\%0") .. '"'
end

local function anchor(label)
  return label ~= "" and "#label(" .. quoted(label) .. ")" or ""
end

local function image(element)
  local file = pictures[tonumber(element.attributes.picture)]
  element.attributes.picture = nil
  if FORMAT ~= "typst" then
    element.src = file
    return element
  end
  local width, unit = (element.attributes.width or ""):match("^([%d.]+)(.*)$")
  if width and (unit == "" or unit == "px") then
    width, unit = width * 0.75, "pt"
  end
  local size = width and ", width: " .. width .. unit or ""
  local alt = quoted(stringify(element.caption))
  return typst("#box(image(" .. quoted(file) .. ", alt: " .. alt .. size .. "))")
end

local function span(element)
  local class, number = element.classes[1], element.attributes.number
  if class == "pagebreak" then
    return pandoc.RawInline(RAW, PAGE_BREAKS[RAW])
  elseif class == "equation" and FORMAT == "docx" then
    element.content[1].text = element.content[1].text .. " \\qquad \\text{" .. GAP .. "(" .. number .. ")}"
    return element
  elseif class == "equation" and FORMAT == "typst" then
    local close = typst("]" .. anchor(element.identifier) .. " ")
    return { typst("#numbered-equation(" .. quoted(number) .. ")["), element.content[1], close }
  elseif class == "equation" then
    element.content:insert(pandoc.Span("(" .. number .. ")"))
    return element
  elseif class == "caption-number" then
    return pandoc.Strong(element.content)
  elseif class == "section-number" and FORMAT == "typst" then
    return typst("#section-number(" .. quoted(stringify(element)) .. ");")
  end
end

-- A call of one of chapter.typ's functions, with a caption and a body.
local function typst_float(call, label, caption, body)
  local blocks = pandoc.Blocks({ pandoc.Plain({ typst("#" .. call .. "[") }) })
  blocks:extend(caption)
  blocks:insert(pandoc.Plain({ typst("][") }))
  blocks:extend(body)
  blocks:insert(pandoc.Plain({ typst("]" .. anchor(label)) }))
  return blocks
end

local function figure(element)
  if FORMAT == "typst" then
    return typst_float("captioned-figure", element.identifier, element.caption.long, element.content)
  end
end

-- Extra room before a column of text that follows a column of numbers.
local function typst_inset(columns)
  local spaced = ""
  for index = 2, #columns do
    if columns[index - 1][1] == "AlignRight" and columns[index][1] ~= "AlignRight" then
      spaced = spaced .. (index - 1) .. ","
    end
  end
  return ("(x, _) => (left: if x in (%s) { 8pt } else { 3pt }, right: 3pt, y: 3.6pt)"):format(spaced)
end

local function table_block(element)
  local points = tonumber(element.attributes.points)
  element.attributes.points = nil
  if FORMAT == "html" then
    return pandoc.Div(element, { class = "table", tabindex = "0" })
  elseif FORMAT == "typst" then
    local rows = element.bodies[1] and #element.bodies[1].body or 0
    local long = rows > ROWS_KEPT_TOGETHER or #stringify(element) > 2500
    local size = points and points .. "pt" or "auto"
    local call = ("captioned-table(%d, %s, %s)"):format(#element.colspecs, size, long)
    local label, caption = element.identifier, element.caption.long
    element.caption = { long = {} }
    element.attr = pandoc.Attr("", { "typst:no-figure" }, { ["typst:inset"] = typst_inset(element.colspecs) })
    return typst_float(call, label, caption, { element })
  end
end

local function heading(element)
  if FORMAT == "typst" and element.level == 1 and element.classes:includes("appendix") then
    return { pandoc.RawBlock("typst", PAGE_BREAKS.typst), element }
  end
end

function Pandoc(doc)
  pictures = pandoc.json.decode(io.stdin:read("a"))
  return doc:walk({
    Div = function(div)
      if div.identifier == "contents" and FORMAT == "typst" then
        return pandoc.RawBlock("typst", "#contents()")
      end
    end,
    Image = image,
    Span = span,
    Figure = figure,
    Table = table_block,
    Header = heading,
  })
end
