"use strict";

const FIRST_ROWS = 20;
const TIME_COLUMN = 1;

function setUpDifferences(table) {
  const rows = [...table.tBodies].map((body, position) => ({
    body,
    position,
    cells: [...body.rows[0].cells].map((cell) => cell.textContent),
  }));
  const search = document.getElementById("search");
  const filters = [...document.querySelectorAll("select[data-filter]")];
  const more = document.getElementById("more");
  let showAll = false;

  function matches(row) {
    const { rule, filing } = row.body.dataset;
    const text = [...row.cells.slice(1), rule, filing].join(" ").toLowerCase();
    return (
      search.value.toLowerCase().split(/\s+/).every((word) => text.includes(word)) &&
      filters.every((list) => !list.value || row.body.dataset[list.dataset.filter] === list.value)
    );
  }

  function show() {
    const matching = rows.filter(matches);
    const shown = new Set(showAll ? matching : matching.slice(0, FIRST_ROWS));
    for (const row of rows) row.body.hidden = !shown.has(row);
    const terms = [search, ...filters].map((control) => control.value.trim()).filter(Boolean);
    const which = terms.length ? `that match “${terms.join("”, “")}”, among ${rows.length} ` : "";
    document.getElementById("showing").textContent =
      `Showing ${shown.size} of the ${matching.length} ${which}on this page.`;
    more.hidden = matching.length <= FIRST_ROWS;
    more.textContent = showAll ? `Show only the first ${FIRST_ROWS}` : `Show all ${matching.length}`;
  }

  function sortBy(heading) {
    const column = heading.cellIndex;
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (column === TIME_COLUMN ? 0 : collator.compare(a.cells[column], b.cells[column]));
    rows.sort((a, b) => sign * (compare(a, b) || a.position - b.position));
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    table.append(...rows.map((row) => row.body));
    show();
  }

  function setOpen(body, open) {
    const place = body.querySelector("[data-life]");
    if (open && place && !place.firstChild) {
      place.append(document.getElementById(place.dataset.life).content.cloneNode(true));
      for (const passage of place.querySelectorAll("li[data-event]")) {
        passage.classList.toggle("this", passage.dataset.event === place.dataset.event);
      }
    }
    body.rows[1].hidden = !open;
    body.querySelector("button").setAttribute("aria-expanded", String(open));
  }

  function reveal(body) {
    if (body.hidden) {
      for (const control of [search, ...filters]) control.value = "";
      showAll = true;
      show();
    }
    setOpen(body, true);
    body.scrollIntoView();
    body.querySelector("button").focus();
  }

  for (const control of [search, ...filters]) control.addEventListener("input", show);
  more.addEventListener("click", () => {
    showAll = !showAll;
    show();
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-opens]");
    const heading = event.target.closest("#rows th button");
    const row = event.target.closest("#rows tr.row");
    if (link) {
      event.preventDefault();
      reveal(document.getElementById(link.hash.slice(1)));
    } else if (heading) {
      sortBy(heading.parentElement);
    } else if (row && (event.target.closest("button") || getSelection().isCollapsed)) {
      setOpen(row.parentElement, row.nextElementSibling.hidden);
    }
  });
  show();
}

// Paper cannot be unfolded.
function unfoldForPrinting() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const details of folded) details.open = true;
  });
  addEventListener("afterprint", () => {
    for (const details of folded) details.open = false;
  });
}

const differences = document.getElementById("rows");
if (differences) setUpDifferences(differences);
unfoldForPrinting();
