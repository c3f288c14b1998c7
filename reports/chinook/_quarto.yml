# How the chapter is rendered. Nothing here is particular to one study.
project:
  type: default
  output-dir: _quarto-output # for a plain `quarto render`; `pvakit build` writes _output
  render:
    - chapter.qmd

filters:
  - _fragments/_conditions.lua # for a plain `quarto render`

bibliography: references.bib
link-citations: true
number-sections: true
toc: true
toc-depth: 2
toc-title: Contents

format:
  html:
    toc-location: left
    embed-resources: true
    html-math-method: mathml # MathJax would need the network
    appendix-style: none
    include-in-header:
      text: |
        <style>table { font-size: 0.85rem; } .quarto-float-tbl { overflow-x: auto; } h1.title { font-size: 1.7rem; }</style>
  docx: default
  typst:
    papersize: us-letter
    margin:
      x: 1in
      y: 1in
    section-numbering: "1.1.1"
    page-numbering: "1"
    citeproc: true # the same citation style as the other formats
    include-in-header:
      text: |
        #show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
