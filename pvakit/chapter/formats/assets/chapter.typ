// A Pandoc template. The chapter arrives numbered, and formats.lua calls the functions below.
// The typeface ships with Typst, so pages break alike on every machine.
#let accent = rgb("#1f4e6b")
#let muted = rgb("#56616b")
#let horizontalrule = line(start: (25%, 0%), end: (75%, 0%), stroke: 0.5pt)
#let divider() = horizontalrule

#let section-number(number) = text(fill: muted, weight: "regular", number) + h(0.35em)

#let numbered-equation(number, body) = grid(
  columns: (1fr, auto), align: horizon, column-gutter: 1em, body, [(#number)],
)

#let caption-text(body) = align(left, text(size: 9.5pt, body))

#let captioned-figure(caption, body) = block(breakable: false, width: 100%, above: 1.6em, below: 1.6em, {
  align(center, body)
  block(above: 0.8em, width: 100%, caption-text(caption))
})

#let captioned-table(columns, size, long, caption, body) = {
  let usual = if columns <= 7 { 9pt } else if columns <= 11 { 8pt } else { 7pt }
  block(breakable: long, width: 100%, above: 1.6em, below: 1.6em, {
    block(sticky: true, below: 0.7em, width: 100%, caption-text(caption))
    // Libertinus is about a tenth narrower than the Arial that the sizes are chosen for.
    set text(size: 1.07 * if size == auto { usual } else { size }, hyphenate: false)
    set par(justify: false, leading: 0.45em)
    block(stroke: (bottom: 0.8pt), body)
  })
}

$if(title)$
#set document(title: [$title$])
$endif$
#set page(
  paper: "us-letter",
  margin: 1in,
  numbering: "1",
  header: context if here().page() > 1 { text(size: 9pt, fill: muted)[$title$] },
)
#set text(font: "Libertinus Serif", size: 11pt, lang: "en")
#set par(justify: true, leading: 0.62em, spacing: 1.05em)
#set list(indent: 0.6em)
#set enum(indent: 0.6em)
#show link: set text(fill: accent)
#show heading: set text(fill: accent, hyphenate: false)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.85em)
#show heading.where(level: 1): set text(size: 16pt)
#show heading.where(level: 2): set text(size: 13pt)
#set table(
  stroke: (_, y) => (top: if y == 0 { 0.8pt } else if y == 1 { 0.5pt } else { 0.3pt + luma(215) }),
)
#set table.hline(stroke: 0.5pt)
#set table.cell(breakable: false)
#show table.cell.where(y: 0): set text(weight: "bold")
#show <refs>: set par(justify: false)
$if(highlighting-definitions)$
$highlighting-definitions$
$endif$

$if(title)$
#block(width: 100%, stroke: (bottom: 1.2pt + accent), inset: (bottom: 0.7em), below: 1em)[
  #set par(justify: false, spacing: 0.7em, leading: 0.4em)
  #set text(fill: muted)
  #text(size: 18pt, weight: "bold", fill: accent)[$title$]

$if(subtitle)$
  #text(size: 10.5pt)[$subtitle$]

$endif$
$for(author)$
  #[$if(author.name)$$author.name$$else$$author$$endif$]

$endfor$
  #[$date$]
]
$endif$
$if(abstract)$
#pad(x: 2em)[$abstract$]
$endif$
#let contents() = {
$if(toc)$
  set text(size: 10pt)
  show outline.entry.where(level: 1): set text(weight: "bold")
  outline(title: [$if(toc-title)$$toc-title$$else$Contents$endif$], depth: $toc-depth$, indent: 1.2em)
$endif$
}

$body$
