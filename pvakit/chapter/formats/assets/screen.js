// Links to files lead nowhere from a preview, from a frame in JupyterLab, or from a renamed copy.
const forms = document.getElementById("pvakit-forms");
if (forms?.children.length && window.top === window && location.pathname.endsWith("/chapter.html")) {
  forms.hidden = false;
}

// Says so above each table that is wider than its place.
for (const table of document.querySelectorAll("main table")) {
  const hint = document.createElement("p");
  hint.className = "pvakit-more";
  hint.textContent = "This table continues. Scroll it sideways →";
  const holder = table.closest("div.table") ?? table;
  holder.before(hint);
  new ResizeObserver(() => {
    hint.hidden = [table, table.parentElement].every((box) => box.scrollWidth <= box.clientWidth + 1);
  }).observe(holder);
}
