-- Numbers sections, figures, tables and equations, resolves references and
-- citations, and reports what it found as JSON on standard output.

local NAMES = { sec = "Section", fig = "Figure", tbl = "Table", eq = "Equation" }
local FORMATS = { html = "html", ["html:js"] = "html", docx = "docx", pdf = "pdf", typst = "pdf" }
local NBSP = "\u{a0}"
local stringify = pandoc.utils.stringify
local outline = dofile(pandoc.path.join({ pandoc.path.directory(PANDOC_SCRIPT_FILE), "outline.lua" }))

local report = {}
for key in ("labels unresolved links images works formulas mixed nested tables"):gmatch("%S+") do
  report[key] = pandoc.List()
end
local numbers, anchors, unsure, number_sections, counter = {}, {}, {}, false, nil

local function kind_of(label)
  local kind = label:match("^(%a+)%-")
  return kind and NAMES[kind:lower()] and kind:lower()
end

local function note_label(label)
  if label ~= "" and not (unsure[label] and anchors[label]) then
    report.labels:insert(label)
    anchors[label] = true
  end
end

local function next_number(label)
  numbers[label] = counter.float(kind_of(label))
  return numbers[label]
end

-- Quarto's other way to write a float: a div whose last paragraph is the caption.
local function div_as_float(div)
  local kind, last = kind_of(div.identifier), div.content[#div.content]
  if (kind ~= "fig" and kind ~= "tbl") or #div.content < 2 or last.t ~= "Para" then
    return nil
  end
  local function note_part(part)
    if kind_of(part.identifier) == "fig" or kind_of(part.identifier) == "tbl" then
      report.nested:insert(div.identifier)
    end
  end
  div.content:walk({ Figure = note_part, Table = note_part, Image = note_part })
  div.content:remove()
  local caption, only = { long = { pandoc.Plain(last.content) } }, div.content[1]
  if #div.content == 1 and only.t == "Table" then
    only.caption, only.identifier = caption, div.identifier
    return only
  end
  return pandoc.Figure(div.content, caption, div.attr)
end

-- Quarto may show only one of the blocks that hang on metadata, so their labels may repeat.
local function note_unsure(element)
  unsure[element.identifier] = true
end

-- .content-visible and .content-hidden
local function if_visible(element, format)
  local hides = element.classes:includes("content-hidden")
  if not hides and not element.classes:includes("content-visible") then
    return nil
  end
  local when, unless = nil, false
  for _, attribute in ipairs(element.attributes) do
    local key, named = attribute[1], FORMATS[attribute[2]] == format
    if key == "when-format" then
      when = when or named
    elseif key == "unless-format" then
      unless = unless or named
    elseif key:match("^when%-") or key:match("^unless%-") then
      return element:walk({ Div = note_unsure, Figure = note_unsure, Table = note_unsure, Header = note_unsure })
    end
  end
  if (when ~= false and not unless) == hides then
    return {}
  end
  return element.content
end

-- A callout is a box under its title, which may be given as a heading.
local function callout_as_box(div)
  local kind = table.concat(div.classes, " "):match("callout%-(%a+)")
  if not kind and not div.classes:includes("callout") then
    return nil
  end
  local title = div.attributes.title or (kind or ""):gsub("^%l", string.upper)
  if div.content[1] and div.content[1].t == "Header" then
    title = div.content:remove(1).content
  end
  div.content:insert(1, pandoc.Para(pandoc.Strong(title)))
  return pandoc.Div(div.content, { id = div.identifier, class = "boxed" })
end

local function note_table(element)
  local rows = pandoc.List()
  for _, row in ipairs(#element.colspecs > 6 and element.head.rows .. (element.bodies[1] or { body = {} }).body or {}) do
    rows:insert(row.cells:map(function(cell)
      return stringify(cell.contents)
    end))
  end
  report.tables:insert({ label = element.identifier, rows = rows })
end

local function number_float(float)
  local label = float.identifier
  note_label(label)
  local kind = kind_of(label)
  if kind == "fig" or kind == "tbl" then
    local text = pandoc.utils.blocks_to_inlines(float.caption.long)
    local name = NAMES[kind] .. NBSP .. next_number(label) .. (#text > 0 and ":" or "")
    local prefix = pandoc.Inlines({ pandoc.Span(name, { class = "caption-number" }), pandoc.Space() })
    float.caption = { long = { pandoc.Plain(prefix .. text) } }
  end
  return float
end

local function number_figure(figure)
  figure.content = figure.content:walk({
    Image = function(image)
      image.attributes["figure"] = figure.identifier
      return image
    end,
  })
  return number_float(figure)
end

local function number_heading(heading)
  note_label(heading.identifier)
  if heading.classes:includes("unnumbered") then
    return nil
  end
  local number, shown = counter.section(heading)
  numbers[heading.identifier] = number
  if number_sections or counter.letter then
    heading.content:insert(1, pandoc.Space())
    heading.content:insert(1, outline.number(shown))
  end
  return heading
end

local function is_display_math(inline)
  return inline.t == "Math" and inline.mathtype == "DisplayMath"
end

-- $$ ... $$ {#eq-label}
local function number_equations(paragraph)
  local inlines = paragraph.content
  if not inlines:find_if(is_display_math) then
    return nil
  end
  for index, inline in ipairs(inlines) do
    if is_display_math(inline) then
      local at = index + ((inlines[index + 1] or {}).t == "Space" and 2 or 1)
      local label = (inlines[at] or {}).t == "Str" and inlines[at].text:match("^{#(eq%-[^ }]+)}$")
      if label then
        note_label(label)
        local attributes = { id = label, class = "equation", number = next_number(label) }
        inlines[index] = pandoc.Span(inline, attributes)
        for _ = index + 1, at do
          inlines:remove(index + 1)
        end
      end
    end
  end
  return paragraph
end

local function note_image(image)
  local alt = image.attributes["fig-alt"] or image.attributes.alt or stringify(image.caption)
  report.images:insert({ src = image.src, alt = alt, label = image.attributes.figure or "" })
  note_label(image.identifier)
  image.attributes["fig-alt"], image.attributes.alt, image.attributes.figure = nil, nil, nil
  image.attributes.picture = tostring(#report.images)
  image.caption = { pandoc.Str(alt) }
  return image
end

local function resolve(cite, works)
  local links, references = pandoc.Inlines({}), 0
  for _, citation in ipairs(cite.citations) do
    local kind, label = kind_of(citation.id), citation.id:gsub("^%u", string.lower)
    references = references + (kind and 1 or 0)
    if kind and numbers[label] then
      local name = kind == "sec" and numbers[label]:match("^%u") and "Appendix" or NAMES[kind]
      name = #citation.prefix > 0 and stringify(citation.prefix) or name
      local text = citation.mode == "SuppressAuthor" and "" or name .. NBSP
      links:extend(#links > 0 and { pandoc.Str(","), pandoc.Space() } or {})
      links:insert(pandoc.Link(text .. numbers[label], "#" .. label))
      links:extend(citation.suffix)
    elseif kind or not works[citation.id] then
      report.unresolved:insert(citation.id)
    end
  end
  if references > 0 and references < #cite.citations then
    report.mixed:insert(cite.citations[1].id)
  end
  return references > 0 and links or nil
end

local function check_formula(formula)
  local mathml = pandoc.write(pandoc.Pandoc({ formula }), "html", { html_math_method = "mathml" })
  if not mathml:find("<math") then
    report.formulas:insert(formula.text)
  end
end

local function note_identifier(element)
  note_label(element.identifier)
end

function Pandoc(doc)
  number_sections = doc.meta["number-sections"] == true
  local function visible(element)
    return if_visible(element, doc.meta["pvakit-format"])
  end
  doc = doc:walk({ Div = visible, Span = visible, CodeBlock = visible })
  doc.meta["pvakit-format"] = nil
  doc:walk({
    traverse = "topdown",
    Div = function(div)
      return div, not div.classes:includes("landscape")
    end,
    Table = function(element)
      note_table(element)
      return element, false
    end,
    Para = function(paragraph)
      return paragraph, false
    end,
  })
  doc = doc:walk({
    Div = function(div)
      return div_as_float(div) or callout_as_box(div)
    end,
    Span = note_identifier,
    Math = check_formula,
  })
  outline.place_contents(doc)
  counter = outline.counter(doc)
  doc = doc:walk({
    Header = number_heading,
    Figure = number_figure,
    Table = number_float,
    Para = number_equations,
    Plain = number_equations,
    Div = note_identifier,
    CodeBlock = note_identifier,
  })

  local works, nocite = {}, doc.meta.nocite
  local everything = pandoc.Pandoc({}, doc.meta)
  everything.meta.nocite = pandoc.read("@*").blocks
  for _, work in ipairs(pandoc.utils.references(everything)) do
    works[work.id], anchors["ref-" .. work.id] = true, true
    report.works:insert(work.id)
  end
  doc.meta.nocite = nil
  doc = doc:walk({
    Image = note_image,
    Cite = function(cite)
      return resolve(cite, works)
    end,
    Link = function(link)
      local label = link.target:match("^#(.+)")
      if label and not anchors[label] then
        report.links:insert(label)
      end
    end,
  })
  doc.meta.nocite = nocite

  io.stdout:write(pandoc.json.encode(report))
  io.stdout:flush()
  return #report.works > 0 and pandoc.utils.citeproc(doc) or doc
end
