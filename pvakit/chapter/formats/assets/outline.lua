-- The chapter's outline, for both engines: where the contents stand, and how appendices are lettered.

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
-- of class "appendix", sections run A, A.1, B, and figures, tables and equations A1, A2, B1.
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
      counter.letter, counts = string.char(65 + index % 26):rep(index // 26 + 1), {}
      retitle(heading)
    end
    parts[1] = counter.letter or parts[1]
    local number = table.concat(parts, ".")
    return number, opens and "Appendix\u{a0}" .. number or number
  end

  function counter.float(kind)
    counts[kind] = (counts[kind] or 0) + 1
    return (counter.letter or "") .. counts[kind]
  end

  return counter
end

return outline
