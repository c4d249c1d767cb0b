// A page opened from a folder may not fetch its neighbours, so there a search lists titles without excerpts.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

addEventListener("DOMContentLoaded", () => {
  // A table that is too wide is set more tightly. If it still overflows, or a figure does, the reader is told.
  const overflows = (box) => box.scrollWidth > box.clientWidth + 1;
  const watcher = new ResizeObserver((changes) => requestAnimationFrame(() => {
    for (const box of changes.map((change) => change.target.parentElement)) {
      if (overflows(box)) box.querySelector("table")?.classList.add("crowded");
      box.classList.toggle("scrolls", overflows(box));
    }
  }));
  // So is a displayed formula, once MathJax has drawn it.
  const formulas = new ResizeObserver((changes) => requestAnimationFrame(() => {
    for (const { target } of changes) target.classList.toggle("scrolls", [...target.children].some(overflows));
  }));
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    document.querySelectorAll("div.math").forEach((node) => formulas.observe(node));
  });
  document.querySelectorAll(".pst-scrollable-table-container > table, figure > a > img").forEach((node) => watcher.observe(node));

  // On a phone the contents are a drawer, which the theme leaves open over the section that was chosen.
  addEventListener("click", ({ target }) => target.closest?.("a[href]")?.closest("dialog")?.close());

  // A search's excerpts are cut from the prose, without code, and with formulas as plain text.
  if (typeof Search === "undefined") return;
  const SIGNS = { sigma: "σ", tau: "τ", theta: "θ", rho: "ρ", beta: "β", pm: "±", sqrt: "√", sum: "Σ", log: "log ", times: "×" };
  const plain = (tex) => tex.replace(/\\([a-zA-Z]+) ?|\\.|[{}_]/g, (_, name) => SIGNS[name] ?? "").replaceAll("^2", "²");
  const textOf = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll(".cell_input, .highlight, summary, div.math, .explorer, .page-files, .table-files, .onlyprint, .bd-header-article, .bd-sidebar-secondary, footer")
      .forEach((node) => node.remove());
    page.querySelectorAll(".math").forEach((node) => node.replaceWith(plain(node.textContent)));
    return textOf(page.documentElement.outerHTML, anchor).replace(/\s+/g, " ");
  };
  const summary = Search.makeSearchSummary;
  Search.makeSearchSummary = (html, keywords, anchor) => summary(html, ["", ...keywords], anchor); // "": the page's start, if the word is only in its code
});
