// The look of the PDF, as a part of either engine's Pandoc template. The filters call these functions.
// The typeface ships with Typst, so pages break alike on every machine.
#let accent = rgb("#1f4e6b")
#let muted = rgb("#56616b")
#let caption-text(body) = block(width: 100%, align(left, text(size: 9.5pt, body)))
#let table-caption(body) = block(sticky: true, above: 1.4em, below: 0.7em, caption-text(body))

// Nothing floats, since Typst would let a float pass other figures or land within a table. What
// cannot be split leaves a gap at the foot of a page as tall as itself, so a tall table may break.
#let placed(is-table, body) = context {
  let (width, height) = if page.flipped { (page.height, page.width) } else { (page.width, page.height) }
  let tall = is-table and measure(body, width: width - 2in).height > 0.3 * (height - 2in)
  block(breakable: tall, width: 100%, above: 1.4em, below: 1.4em, body)
}

#let boxed(body) = block(
  width: 100%, inset: 7pt, fill: rgb("#fff6e0"), stroke: (left: 2.5pt + rgb("#b26a00")),
  { set text(size: 9.5pt); set par(justify: false, spacing: 0.7em); body },
)

#let contents() = {
$if(toc)$
  block(breakable: false, height: 2.5in, spacing: 0pt)  // with less room, start on the next page
  v(-2.5in)
  set text(size: 10pt)
  set par(leading: 0.5em)
  show outline.entry.where(level: 1): set text(weight: "bold")
  outline(title: [$if(toc-title)$$toc-title$$else$Contents$endif$], depth: $toc-depth$, indent: 1.2em)
$endif$
}

// Quarto's floats are Typst figures of these kinds.
#let floats = figure.where(kind: "quarto-float-fig").or(figure.where(kind: "quarto-float-tbl"))
#let appendix(letter, body) = {
  for kind in ("fig", "tbl") { counter(figure.where(kind: "quarto-float-" + kind)).update(0) }
  show floats: set figure(numbering: number => letter + str(number))
  body
}
#show floats: set block(breakable: true)
#show floats: it => if it.has("label") and it.supplement in (none, []) { it } else {
  placed(it.kind == "quarto-float-tbl", it)
}
#show figure.caption: it => block(sticky: it.position == top, caption-text({
  if it.numbering != none { strong[#it.supplement~#context it.counter.display(it.numbering)#it.separator] }
  it.body
}))

$if(title)$
#set document(title: [$title$])
$endif$
#set page(header: context if here().page() > 1 { text(size: 9pt, fill: muted)[$title$] })
#set text(
  font: "$if(mainfont)$$mainfont$$else$Libertinus Serif$endif$",
  size: $if(fontsize)$$fontsize$$else$11pt$endif$,
  lang: "$if(lang)$$lang$$else$en$endif$",
)
#set par(justify: true, leading: $if(linestretch)$$linestretch$ * $endif$0.58em, spacing: 1em)
#set list(indent: 0.6em)
#set enum(indent: 0.6em)
#set highlight(fill: rgb("#ffef8a"))
#show raw: set text(size: 1.1em)
#show link: set text(fill: accent)
#show ref: set text(fill: accent)
$if(section-numbering)$
#set heading(numbering: "$section-numbering$")
$endif$
#show heading: set text(fill: accent, hyphenate: false)
#show heading: set par(justify: false)
#show heading: set block(above: 1.3em, below: 0.8em)
#show heading.where(level: 1): set text(size: 15pt)
#show heading.where(level: 2): set text(size: 12.5pt)
#set table(
  inset: (x: 3pt, y: 3.6pt),
  stroke: (_, y) => (top: if y == 0 { 0.8pt } else if y == 1 { 0.5pt } else { 0.3pt + luma(215) }),
)
#set table.hline(stroke: 0.5pt)
#set table.cell(breakable: false)
#show table.cell.where(y: 0): set text(weight: "bold")
#show table: it => {
  // The sizes of markdown.py, raised because Libertinus is narrower than the Arial they are for.
  show table.cell: set text(size: if it.columns.len() <= 7 { 9.5pt } else { 8.5pt }, hyphenate: false)
  set par(justify: false, leading: 0.45em)
  block(stroke: (bottom: 0.8pt), align(left, it))
}
#show <refs>: set par(justify: false)

#let title-block = [
$if(title)$
#block(width: 100%, stroke: (bottom: 1.2pt + accent), inset: (bottom: 0.7em), below: 1em)[
  #set par(justify: false, spacing: 0.7em, leading: 0.4em)
  #set text(size: 10.5pt, fill: muted)
  #text(size: 18pt, weight: "bold", fill: accent)[$title$]

  #[$subtitle$]

  #[$for(author)$$if(author.name)$$author.name$$else$$author$$endif$$sep$, $endfor$$if(date)$$if(author)$. $endif$$date$$endif$]
]
$endif$
$if(abstract)$
#pad(x: 2em)[$abstract$]
$endif$
]

// The title and the first section. If they overrun the page, they are set as much closer as keeps
// them on it. If nothing here is enough, they run on as usual.
#let opening(body) = context {
  let whole = title-block + body
  let fits(content, x, y) = measure(content, width: page.width - 2 * x).height <= page.height - 2 * y
  let closer(size) = {
    set text(size: size)
    set par(leading: 0.5em, spacing: 0.8em)
    show table.cell: it => pad(y: -1.2pt, it)
    whole
  }
  let steps = ((10.5pt, 1in, 0.8in), (10pt, 0.9in, 0.7in), (9.5pt, 0.8in, 0.6in))
  let step = if not fits(whole, 1in, 1in) { steps.find(((size, x, y)) => fits(closer(size), x, y)) }
  if step == none { whole } else { page(margin: (x: step.at(1), y: step.at(2)), closer(step.first())) }
}
