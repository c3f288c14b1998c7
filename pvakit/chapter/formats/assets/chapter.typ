// The Pandoc engine's template. The chapter arrives numbered, and formats.lua calls these functions.
#set page(paper: "us-letter", margin: 1in, numbering: "1")
#let horizontalrule = line(start: (25%, 0%), end: (75%, 0%), stroke: 0.5pt)
#let divider() = horizontalrule
$if(highlighting-definitions)$
$highlighting-definitions$
$endif$

$typst-show.typ()$

#let numbered-equation(number, body) = grid(
  columns: (1fr, auto), align: horizon, column-gutter: 1em, body, [(#number)],
)
#let captioned-figure(caption, body) = placed(false, {
  align(center, body)
  block(above: 0.8em, caption-text(caption))
})
#let captioned-table(caption, body) = placed(true, table-caption(caption) + body)

$body$
