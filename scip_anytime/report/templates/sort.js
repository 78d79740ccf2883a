for (const button of document.querySelectorAll(".sortable button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const body = heading.closest("table").tBodies[0];
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    const compare = heading.cellIndex ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    const rows = [...body.rows].map((row) => [row.cells[heading.cellIndex].textContent, row]);
    body.replaceChildren();
    for (const [, row] of rows.sort(([a], [b]) => direction * compare(a, b))) body.append(row);
  });
}
