// The look of the PDF, as a part of either engine's Pandoc template. The filters call these functions.
// The typeface ships with Typst, so pages break alike on every machine.
#let accent = rgb("#1f4e6b")
#let muted = rgb("#56616b")
#let caption-text(body) = block(width: 100%, align(left, text(size: 9.5pt, body)))
#let table-caption(body) = block(sticky: true, above: 1.4em, below: 0.7em, caption-text(body))

// What cannot be split leaves a gap at the foot of a page as tall as itself. So a tall table may
// break, and a tall figure floats while the text runs on.
#let placed(is-table, body) = context {
  let (width, height) = if page.flipped { (page.height, page.width) } else { (page.width, page.height) }
  let share = measure(body, width: width - 2in).height / (height - 2in)
  if not is-table and share > 0.42 and not page.flipped {
    place(bottom, float: true, clearance: 1.4em, block(breakable: false, width: 100%, body))
  } else {
    block(breakable: is-table and share > 0.3, width: 100%, above: 1.4em, below: 1.4em, body)
  }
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
  // The sizes of columns.py, raised because Libertinus is narrower than the Arial they are for.
  show table.cell: set text(size: if it.columns.len() <= 7 { 9.5pt } else { 8.5pt }, hyphenate: false)
  set par(justify: false, leading: 0.45em)
  block(stroke: (bottom: 0.8pt), align(left, it))
}
#show <refs>: set par(justify: false)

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
