// A cell's page: a table and a plot of the same arrays. The address holds the view, to be shared.
"use strict";

const PAGE_ROWS = 15;
const FIRST_PLOTTED = ["alias", "robust_variance", "d_quadratic"];

class Explorer {
  constructor(cell, columns, hashes) {
    Object.assign(this, { cell, columns, hashes });
    this.criteria = Object.keys(columns).filter((name) => name !== "rank");
    this.plot = new Plot(byId("plot"), {
      hover: (row) => this.point(row),
      pick: (row) => this.pick(row),
      open: (row) => (location.href = arrayAddress(this.identifier(row))),
      brush: (filters) => this.addFilters(filters),
    });
    this.connectControls();
    addEventListener("hashchange", () => this.readAddress());
    this.readAddress();
  }

  identifier(row) {
    return identifierAt(this.cell, this.hashes, row);
  }

  connectControls() {
    const form = byId("filter");
    for (const select of [byId("x"), byId("y"), form.elements.criterion]) {
      select.append(...Object.keys(this.columns).map((name) => make("option", {}, name)));
    }
    form.elements.criterion.value = this.defaultAxes().y;
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      const { criterion, relation, bound } = form.elements;
      this.addFilters([{ name: criterion.value, relation: relation.value, bound: +bound.value }]);
      bound.value = "";
    });
    for (const id of ["x", "y", "contains"]) {
      byId(id).addEventListener("input", () => this.change({ [id]: byId(id).value }));
    }
    byId("front").addEventListener("change", () => this.change({ front: byId("front").checked }));
    byId("previous").addEventListener("click", () => this.turnTo(this.page - 1));
    byId("next").addEventListener("click", () => this.turnTo(this.page + 1));
    byId("download").addEventListener("click", () => this.download().catch(showProblem));
  }

  /** The listed arrays, in the columns that `oofa query -o` writes. */
  async download() {
    const { cell, columns, criteria } = this;
    const starts = upTo(16 ** cell.digits).map((start) => start.toString(16).padStart(cell.digits, "0"));
    const shards = starts.map((start) => load(`${cell.name}/arrays${start.slice(0, cell.digits)}`));
    const places = [];
    for (const shard of await Promise.all(shards)) {
      shard.ranks.forEach((rank, place) => (places[rank - 1] = [shard, place]));
    }
    const values = criteria.map((name) => Array.from(columns[name].values, (x) => +x.toPrecision(10)));
    const line = (row) => [
      this.identifier(row),
      row + 1,
      ...criteria.map((name, index) => values[index][columns[name].levels[row]]),
      !cell.whole,
      row < cell.known_best,
      JSON.stringify(ordersAt(cell, ...places[row]).map((order) => order.map((each) => each + 1))),
    ];
    const header = ["id", "rank", ...criteria, "partial", "rank_is_proven", "orders"];
    downloadCsv(cell.name, [header, ...Array.from(this.sorted, line)]);
  }

  /** The first two criteria that tell the arrays apart. */
  defaultAxes() {
    const names = [...FIRST_PLOTTED.filter((name) => name in this.columns), ...this.criteria];
    const varies = (name) => this.columns[name].values.length > 1;
    const [x, y] = new Set([...names.filter(varies), ...names]);
    return { x, y };
  }

  readAddress() {
    const given = new URLSearchParams(location.hash.slice(1));
    const known = (name) => Object.hasOwn(this.columns, name);
    const column = (key, otherwise) => (known(given.get(key)) ? given.get(key) : otherwise);
    const filters = given.getAll("where").map((text) => {
      const [, name, relation, bound] = text.match(/^(\w+)([<>=]=|[<>])(.+)$/) ?? [];
      return { name, relation, bound: Number(bound) };
    });
    this.view = {
      x: column("x", this.defaultAxes().x),
      y: column("y", this.defaultAxes().y),
      sort: column("sort", "rank"),
      worstFirst: given.has("worst"),
      front: given.has("front"),
      contains: given.get("contains") ?? "",
      filters: filters.filter(({ name, bound }) => known(name) && Number.isFinite(bound)),
    };
    for (const id of ["x", "y", "contains"]) byId(id).value = this.view[id];
    byId("front").checked = this.view.front;
    this.select();
  }

  writeAddress() {
    const { x, y, sort, worstFirst, front, contains, filters } = this.view;
    const address = new URLSearchParams({ x, y, sort });
    if (worstFirst) address.set("worst", "first");
    if (front) address.set("front", "only");
    if (contains) address.set("contains", contains);
    for (const each of filters) address.append("where", each.name + each.relation + each.bound);
    history.replaceState(null, "", `#${address}`);
  }

  change(changes) {
    Object.assign(this.view, changes);
    this.writeAddress();
    this.select();
  }

  addFilters(added) {
    const replaced = (old) =>
      added.some(({ name, relation }) => name === old.name && relation === old.relation);
    this.change({ filters: [...this.view.filters.filter((old) => !replaced(old)), ...added] });
  }

  /** Apply the filters, then redraw everything. */
  select() {
    const [across, up] = [this.columns[this.view.x], this.columns[this.view.y]];
    const text = this.view.contains.trim().toLowerCase();
    let rows = this.columns.rank.levels;
    for (const { name, relation, bound } of this.view.filters) {
      rows = rowsPassing(rows, this.columns[name], relation, bound);
    }
    if (text) rows = rows.filter((row) => this.identifier(row).includes(text));
    const front = paretoFront(rows, across, up);
    this.onFront = new Set(front);
    this.listed = this.view.front ? front.slice().sort() : rows;
    this.plot.show(rows, front, across, up);
    const among = this.cell.whole ? "" : " of those stored";
    byId("front-size").textContent = `Pareto front${among}: ${counted(front.length, "array")}.`;
    byId("filters").replaceChildren(...this.view.filters.map((filter) => this.chip(filter)));
    this.drawHeadings();
    this.sort();
    this.pick(null);
  }

  chip(filter) {
    const text = `${filter.name} ${RELATIONS[filter.relation].sign} ${filter.bound}`;
    const button = make("button", { "aria-label": `Remove the filter ${text}` }, `${text} ×`);
    button.addEventListener("click", () => {
      this.change({ filters: this.view.filters.filter((other) => other !== filter) });
      byId("filter").elements.criterion.focus();
    });
    return make("li", {}, button);
  }

  /** The plotted criteria come first. */
  shownCriteria() {
    const names = new Set([this.view.x, this.view.y, ...this.criteria]);
    return [...names].filter((name) => name !== "rank").map((name) => this.columns[name]);
  }

  drawHeadings() {
    const heading = ({ name, description }) => {
      const button = make("button", { title: description }, name);
      button.addEventListener("click", () => {
        this.view.worstFirst = this.view.sort === name && !this.view.worstFirst;
        this.view.sort = name;
        this.writeAddress();
        this.sort();
      });
      return make("th", { scope: "col", "data-name": name }, button);
    };
    const identifier = make("th", { scope: "col", class: "words" }, "identifier");
    const headings = [heading(this.columns.rank), identifier, ...this.shownCriteria().map(heading)];
    byId("arrays").tHead.replaceChildren(make("tr", {}, ...headings));
  }

  sort() {
    const column = this.columns[this.view.sort];
    this.sorted = sortedRows(this.listed, column, this.view.worstFirst);
    const direction = column.high === this.view.worstFirst ? "ascending" : "descending";
    for (const heading of byId("arrays").tHead.rows[0].cells) {
      if (heading.dataset.name === column.name) heading.setAttribute("aria-sort", direction);
      else heading.removeAttribute("aria-sort");
    }
    this.turnTo(0);
  }

  turnTo(page) {
    const total = this.sorted.length;
    const last = Math.max(0, Math.ceil(total / PAGE_ROWS) - 1);
    this.page = Math.min(Math.max(page, 0), last);
    const start = this.page * PAGE_ROWS;
    const rows = [...this.sorted.subarray(start, start + PAGE_ROWS)];
    byId("arrays").tBodies[0].replaceChildren(...rows.map((row) => this.tableRow(row)));
    byId("previous").setAttribute("aria-disabled", this.page === 0);
    byId("next").setAttribute("aria-disabled", this.page === last);
    const noun = this.cell.whole ? "array" : "stored array";
    const chosen = total < this.cell.stored ? `${commas(total)} chosen from ` : "";
    const range = `${commas(start + 1)} to ${commas(start + rows.length)}`;
    byId("showing").textContent = total
      ? `${range} of ${chosen}${counted(this.cell.stored, noun)}`
      : `No ${noun} passes the filters.`;
  }

  tableRow(row) {
    const dot = make("span", { class: "dot", role: "img", "aria-label": "On the Pareto front:" });
    const line = make(
      "tr",
      { "data-row": row, "aria-current": String(row === this.plot.picked) },
      make("td", {}, this.onFront.has(row) ? dot : "", commas(row + 1)),
      make("th", { scope: "row", class: "words" }, arrayLink(this.identifier(row))),
      ...this.shownCriteria().map((column) => make("td", {}, figure(column, column.levels[row]))),
    );
    const pointed = { pointerenter: row, focusin: row, pointerleave: null, focusout: null };
    for (const [type, target] of Object.entries(pointed)) {
      line.addEventListener(type, () => this.point(target));
    }
    line.addEventListener("click", () => this.pick(row));
    return line;
  }

  /** Ring an array in the plot and describe it; with none, the picked array. */
  point(hovered) {
    const row = hovered ?? this.plot.picked;
    this.plot.mark(row);
    if (row === null) return byId("picked").replaceChildren();
    const facts = [...new Set(["rank", this.view.x, this.view.y])].map(
      (name) => `${name} ${figure(this.columns[name], this.columns[name].levels[row])}`,
    );
    byId("picked").replaceChildren(arrayLink(this.identifier(row)), " ", facts.join(", "));
  }

  pick(row) {
    this.plot.picked = row;
    this.point(row);
    const page = Math.floor(this.sorted.indexOf(row) / PAGE_ROWS);
    if (page >= 0 && page !== this.page) return this.turnTo(page);
    for (const line of byId("arrays").tBodies[0].rows) {
      line.setAttribute("aria-current", Number(line.dataset.row) === row);
    }
  }
}

async function openCell(name) {
  const [index, scales, table] = await Promise.all(
    ["index", `${name}/scales`, `${name}/table`].map(load),
  );
  const cell = index.cells.find((each) => each.name === name);
  const levels = new Uint32Array(cell.stored).map((_, row) => row);
  const rank = { name: "rank", description: "default rank", high: false, integer: true };
  const columns = { rank: { ...rank, levels, values: levels.map((row) => row + 1) } };
  for (const [name, scale] of Object.entries(scales)) {
    columns[name] = { name, ...index.criteria[name], ...scale, levels: table.levels[name] };
  }
  new Explorer(cell, columns, table.hashes);
}

openCell(byId("explorer").dataset.cell)
  .catch((error) => {
    byId("explorer").hidden = true;
    showProblem(error);
  })
  .finally(() => byId("explorer").setAttribute("aria-busy", false));
