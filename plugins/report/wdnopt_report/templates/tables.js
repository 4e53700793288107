const ROWS_A_CLICK = 1000;
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;
const asNumber = (text) => parseFloat(text.replaceAll(",", "").replace("−", "-"));

// A long table can be filtered and sorted, over the rows that wait as data too.
function enliven(sheet) {
  const [filter, body, more, waiting] = ["input", "tbody", ".more", "script"].map((s) =>
    find(s, sheet),
  );
  const headings = findAll("th", sheet);
  const texts = (row) => [...row.cells].map((cell) => cell.textContent);
  let rows;
  let most = Number(waiting.dataset.most);
  const allRows = () => (rows ??= [...body.rows].map(texts).concat(storedIn(waiting)));

  function show() {
    const wanted = filter.value.trim().toLowerCase();
    const matching = allRows().filter((row) =>
      row.some((text) => text.toLowerCase().includes(wanted)),
    );
    const cell = (text, column) => element("td", { className: headings[column].className }, text);
    body.replaceChildren(
      ...matching.slice(0, most).map((row) => element("tr", {}, ...row.map(cell))),
    );
    more.hidden = matching.length <= most;
    const [some, all] = [most, matching.length].map((count) => count.toLocaleString("en"));
    find("span", more).textContent = `The first ${some} of ${all} rows.`;
    findAll("tfoot", sheet).forEach((totals) => (totals.hidden = wanted !== ""));
  }

  function sortBy(heading, column) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const byNumber = (a, b) => isNaN(a) - isNaN(b) || sign * (a - b) || 0;
    allRows().sort((a, b) =>
      heading.matches(".n")
        ? byNumber(asNumber(a[column]), asNumber(b[column]))
        : sign * inNaturalOrder(a[column], b[column]),
    );
    show();
  }

  // Not a real button, which Chromium leaves out of the headings that it repeats in print.
  headings.forEach((heading, column) => {
    const onclick = () => sortBy(heading, column);
    const onkeydown = ({ key }) => {
      if (key === "Enter") onclick();
    };
    heading.append(
      element("span", { role: "button", tabIndex: 0, onclick, onkeydown }, ...heading.childNodes),
    );
  });
  filter.oninput = show;
  find("button", more).onclick = () => {
    most += ROWS_A_CLICK;
    show();
  };
}

findAll(".sheet")
  .filter((sheet) => find("input", sheet))
  .forEach(enliven);

// Older browsers print only the tables that are open.
addEventListener("beforeprint", () => {
  const closed = findAll("details:not([open], .long)");
  closed.forEach((details) => (details.open = true));
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), {
    once: true,
  });
});
