-- What both engines' filters share: the contents, the lettering of appendices, and boxes.

local outline = {}

function outline.top_level(doc)
  local top = 6
  doc.blocks:walk({
    Header = function(heading)
      top = math.min(top, heading.level)
    end,
  })
  return top
end

-- The contents follow the first section, unless the author has placed ::: {#contents}.
function outline.place_contents(doc)
  local top, placed, seen = outline.top_level(doc), false, 0
  doc.blocks:walk({
    Div = function(div)
      placed = placed or div.identifier == "contents"
    end,
  })
  for index, block in ipairs(doc.blocks) do
    seen = seen + (block.t == "Header" and block.level == top and 1 or 0)
    if seen == 2 and not placed then
      doc.blocks:insert(index, pandoc.Div({}, { id = "contents" }))
      break
    end
  end
end

-- "Appendix: the fits" becomes "The fits", since the word goes before the letter.
local function retitle(heading)
  local words = heading.content
  if #words > 2 and words[1].t == "Str" and words[1].text == "Appendix:" and words[3].t == "Str" then
    words:remove(1)
    words:remove(1)
    words[1].text = pandoc.text.upper(pandoc.text.sub(words[1].text, 1, 1)) .. pandoc.text.sub(words[1].text, 2)
  end
end

-- A counter that is shown the headings and floats in reading order. From the first top-level heading
-- of class "appendix", sections run A, A.1, B, and figures and tables A1, A2, B1.
function outline.counter(doc)
  local top, sections, counts = outline.top_level(doc), { 0, 0, 0, 0, 0, 0 }, {}
  local counter = { letter = nil }

  -- Returns the number, and the words that stand before the title.
  function counter.section(heading)
    local level = math.min(math.max(heading.level, top), #sections)
    local opens = level == top and (counter.letter or heading.classes:includes("appendix"))
    sections[level] = (opens and not counter.letter) and 1 or sections[level] + 1
    for deeper = level + 1, #sections do
      sections[deeper] = 0
    end
    local parts = { table.unpack(sections, top, level) }
    if opens then
      local index = sections[top] - 1
      counter.letter, counts = string.char(65 + index % 26):rep(index // 26 + 1), { eq = counts.eq }
      retitle(heading)
    end
    parts[1] = counter.letter or parts[1]
    local number = table.concat(parts, ".")
    return number, opens and "Appendix\u{a0}" .. number or number
  end

  function counter.float(kind)
    counts[kind] = (counts[kind] or 0) + 1
    return (kind ~= "eq" and counter.letter or "") .. counts[kind]
  end

  return counter
end

function outline.number(text)
  return pandoc.Span(text, { class = "header-section-number" })
end

local BOX = "margin: 1em 0; padding: 0.6em 1em 0.1em; background: #fff6e0; border-left: 4px solid #b26a00"
local WORD_CONTENTS = '<w:sdt><w:sdtPr><w:docPartObj><w:docPartGallery w:val="Table of Contents"/>'
  .. "</w:docPartObj></w:sdtPr><w:sdtContent/></w:sdt>" -- word_fields.py fills it

-- The contents, a box of warnings, and the caption of a table's later part.
function outline.lay_out(div)
  local boxed = div.classes:includes("boxed")
  if div.identifier == "contents" then
    return { pandoc.RawBlock("typst", "#contents()"), pandoc.RawBlock("openxml", WORD_CONTENTS) }
  elseif not boxed and not div.classes:includes("continued") then
    return nil
  elseif FORMAT == "typst" then
    div.content:insert(1, pandoc.RawBlock("typst", boxed and "#boxed[" or "#table-caption["))
    return div.content .. { pandoc.RawBlock("typst", "]") }
  elseif FORMAT == "docx" then
    div.attributes["custom-style"] = boxed and "Boxed Text" or "Table Caption"
  elseif boxed then
    div.attributes.style, div.attributes.role = BOX, "note"
  end
  return div
end

-- Hands the first section to Typst's opening(), unless it holds what Typst cannot measure.
function outline.typst_opening(doc)
  local last, measurable = 0, true
  local function check(element)
    local code = element.text or table.concat(element.classes, " ")
    for _, pattern in ipairs({ "page%s*%(", "pagebreak", "#show", "landscape" }) do
      measurable = measurable and not code:find(pattern)
    end
  end
  for index, block in ipairs(doc.blocks) do
    if block.t == "RawBlock" and block.text == "#contents()" then
      last = measurable and index or 0
      break
    end
    pandoc.Blocks({ block }):walk({ RawBlock = check, RawInline = check, Div = check })
  end
  doc.blocks:insert(math.max(last, 1), pandoc.RawBlock("typst", "]"))
  doc.blocks:insert(1, pandoc.RawBlock("typst", "#opening["))
  return doc
end

-- Extra room before a column of text that follows a column of numbers.
function outline.typst_inset(columns)
  local spaced = ""
  for index = 2, #columns do
    if columns[index - 1][1] == "AlignRight" and columns[index][1] ~= "AlignRight" then
      spaced = spaced .. (index - 1) .. ","
    end
  end
  return ("(x, _) => (left: if x in (%s) { 8pt } else { 3pt }, right: 3pt, y: 3.6pt)"):format(spaced)
end

return outline
