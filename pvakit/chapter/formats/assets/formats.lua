-- Lays out the numbered chapter for one format. Standard input lists the images' files, as JSON.

local outline = dofile(pandoc.path.join({ pandoc.path.directory(PANDOC_SCRIPT_FILE), "outline.lua" }))
local pictures = {}
local stringify = pandoc.utils.stringify
local PAGE_BREAKS = {
  html = '<span class="pagebreak"></span>',
  openxml = '<w:r><w:br w:type="page"/></w:r>',
  typst = "#pagebreak(weak: true)",
}
local RAW = FORMAT == "docx" and "openxml" or FORMAT
local GAP = ("\u{A0}"):rep(4) -- LibreOffice ignores \qquad
local SECTION_END = "<w:p><w:pPr><w:sectPr>%s</w:sectPr></w:pPr></w:p>" -- word.py completes it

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

local function table_block(element)
  if FORMAT == "html" then
    return pandoc.Div(element, { class = "table", tabindex = "0" })
  elseif FORMAT == "typst" then
    local label, caption = element.identifier, element.caption.long
    element.caption = { long = {} }
    element.attr = pandoc.Attr("", { "typst:no-figure" }, { ["typst:inset"] = outline.typst_inset(element.colspecs) })
    return #caption > 0 and typst_float("captioned-table", label, caption, { element }) or element
  end
end

local function div(element)
  if not element.classes:includes("landscape") then
    return outline.lay_out(element)
  end
  local function turn(flipped, ended)
    local page = pandoc.RawBlock("typst", ("#set page(flipped: %s)"):format(flipped))
    return pandoc.Blocks({ page, pandoc.RawBlock("openxml", SECTION_END:format(ended)) })
  end
  return turn(true, "") .. element.content .. turn(false, '<w:pgSz w:orient="landscape"/>')
end

function Pandoc(doc)
  pictures = pandoc.json.decode(io.stdin:read("a"))
  doc = doc:walk({
    Div = div,
    Image = image,
    Span = span,
    Figure = figure,
    Table = table_block,
  })
  return FORMAT == "typst" and outline.typst_opening(doc) or doc
end
