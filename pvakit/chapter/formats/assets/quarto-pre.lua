-- Before Quarto numbers the chapter: places the contents and letters the appendices' sections,
-- which Quarto does only in books. quarto-post.lua letters their figures and tables.

local outline = require("./outline")
local NBSP = "\u{a0}"

function Pandoc(doc)
  local numbers, counter = {}, outline.counter(doc)
  outline.place_contents(doc)
  doc.blocks = doc.blocks:walk({
    Header = function(heading)
      if heading.classes:includes("unnumbered") then
        return nil
      end
      local number, shown = counter.section(heading)
      if not counter.letter then
        return nil
      end
      numbers[heading.identifier] = number
      heading.classes = { "unnumbered" }
      heading.attributes.letter = number == counter.letter and number or nil
      heading.content:insert(1, pandoc.Space())
      heading.content:insert(1, outline.number(shown))
      return heading
    end,
  })
  return doc:walk({
    Cite = function(cite)
      local parts, lettered = pandoc.Inlines({}), false
      for _, citation in ipairs(cite.citations) do
        local label = citation.id:gsub("^%u", string.lower)
        local part = pandoc.Cite(cite.content, { citation })
        if label:match("^sec%-") and numbers[label] then
          local name = #citation.prefix > 0 and pandoc.utils.stringify(citation.prefix) or "Appendix"
          local text = citation.mode == "SuppressAuthor" and "" or name .. NBSP
          part, lettered = pandoc.Link(text .. numbers[label], "#" .. label), true
        end
        parts:extend(#parts > 0 and { pandoc.Str(","), pandoc.Space(), part } or { part })
      end
      return lettered and parts or nil
    end,
  })
end
