// Lays out the blocks that document.py sends. Strings from JSON are never read as markup.
#let report = json(bytes(sys.inputs.content))

#set document(title: report.title, date: none)
#set page(paper: "a4", margin: (x: 2cm, y: 2cm), footer: context {
  set text(8pt, fill: luma(110))
  [windkeep #report.version #h(1fr) #counter(page).display()]
})
#set text(10.5pt)
#set par(justify: true)
#set terms(separator: [ ], spacing: 0.55em)
#show heading: set block(above: 1.5em, below: 0.9em)
#show figure: set block(spacing: 1.4em)
#show figure.caption: it => block(sticky: it.position == top, width: 100%, align(left, text(9pt, it)))
#show figure.where(kind: table): set figure.caption(position: top)

#let with-minus-sign(number) = number.replace(regex("^-"), "−")

#let show-table(caption: "", header: (), rows: (), text_columns: 1, wide_column: 0, shares: ()) = {
  let count = calc.max(..rows.map(row => row.len()))
  let cells(row) = if row.len() == 1 {
    table.header(level: 2, table.cell(colspan: count, inset: (top: 7pt), emph(row.first())))
  } else {
    row.enumerate().map(((column, cell)) => if column < text_columns { cell } else { with-minus-sign(cell) })
  }
  // Text-only rows wrap and are taller, so such tables may break across pages sooner.
  show figure: set block(breakable: rows.len() > if text_columns == count { 10 } else { 24 })
  figure(caption: caption, kind: table, {
    set text(8.5pt, hyphenate: false)
    set par(justify: false)
    table(
      columns: range(count).map(column => {
        if shares != () { shares.at(column) * 1fr } else if column == wide_column { 1fr } else { auto }
      }),
      align: (column, _) => if column < text_columns { left } else { right },
      stroke: none,
      fill: (_, row) => if calc.odd(row) { luma(246) },  // leads the eye across a wide row
      inset: (x: if count > 9 { 3.5pt } else { 5pt }, y: 3pt),
      table.hline(stroke: 0.7pt),
      ..if header != () { (table.header(..header.map(strong)), table.hline(stroke: 0.4pt)) },
      ..rows.map(cells).flatten(),
      table.hline(stroke: 0.7pt),
    )
  })
}

// A tall figure floats, or it would often leave half of the page before it empty.
#let show-figure(name, caption) = context {
  let picture = image("/" + name, width: 17cm * report.figure_percent / 100)
  let is-tall = measure(picture).height > 13cm
  figure(picture, caption: caption, placement: if is-tall { auto })
}

#par(justify: false, text(19pt, weight: "bold", report.title))

#for part in report.blocks {
  set text(9pt) if "is_small" in part
  if "heading" in part { heading(part.heading) }
  if "subheading" in part { block(above: 1.1em, below: 0.6em, sticky: true, strong(part.subheading)) }
  if "lead" in part { par(text(12pt, part.lead)) }
  if "text" in part { block(sticky: "sticks" in part, par(part.text)) }
  if "terms" in part {
    block(terms(..part.terms.map(((name, note)) => terms.item(name, note + "."))))
  }
  if "table" in part { show-table(..part.table) }
  if "figure" in part { show-figure(part.figure, part.caption) }
}
