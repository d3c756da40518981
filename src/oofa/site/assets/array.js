// An array's page. Its address is array.html#IDENTIFIER, where the start of one is enough.
"use strict";

const IDENTIFIER = /^([1-9]\d*)x([1-9]\d*)(?:-([0-9a-f]*))?$/;
const WHOLE_IDENTIFIERS = /(\b\d+x\d+-[0-9a-f]{16}\b)/;
const CANDIDATES_SHOWN = 10;

/** The stored arrays whose identifiers start with `start`: an entry for each cell that has one. */
async function entriesStarting(start) {
  const [, runs, components, hash = ""] = start.match(IDENTIFIER);
  const { cells } = await load("index");
  const entries = [];
  for (const cell of cells.filter((c) => c.runs === +runs && c.components === +components)) {
    if (hash.length < cell.digits) throw new Error(`${start} is too short. Give more of it.`);
    const shard = await load(`${cell.name}/arrays${hash.slice(0, cell.digits)}`);
    shard.ranks.forEach((rank, place) => {
      const identifier = identifierAt(cell, shard.hashes, place);
      if (identifier.startsWith(start)) entries.push({ identifier, cell, rank, shard, place });
    });
  }
  return entries;
}

async function findArray(start) {
  if (!IDENTIFIER.test(start)) {
    throw new Error("Give an identifier, of the form RUNSxCOMPONENTS-HASH, or the start of one.");
  }
  const entries = await entriesStarting(start);
  const identifiers = [...new Set(entries.map((entry) => entry.identifier))];
  if (!identifiers.length) throw new Error(`This catalogue does not store an array ${start}.`);
  if (identifiers.length === 1) return entries;
  const items = identifiers.slice(0, CANDIDATES_SHOWN).map((id) => make("li", {}, arrayLink(id)));
  byId("candidates").replaceChildren(...items);
  throw new Error(`${start} is the start of ${commas(identifiers.length)} identifiers, such as:`);
}

function mention(identifier, stored) {
  return stored ? arrayLink(identifier) : make("span", { class: "identifier" }, identifier);
}

function standings(entries) {
  return entries.flatMap(({ cell, rank }) => {
    const link = make("a", { href: `cells/${cell.name}.html` }, cell.title);
    const scope = rank <= cell.known_best ? "" : `, of ${commas(cell.stored)} stored`;
    const place = ["Rank ", make("b", {}, commas(rank)), ` in the ${scope ? "" : "whole "}cell of `];
    place.push(link, cell.whole ? `, which holds ${cell.among}.` : `${scope}.`);
    const caveat = cell.caveat ? [make("p", { class: "caution" }, cell.caveat)] : [];
    return [make("p", { class: "lead" }, ...place), ...caveat];
  });
}

function headingRow(...texts) {
  const heading = (text, index) => make("th", { scope: "col", class: !index && "words" }, text);
  return make("tr", {}, ...texts.map(heading));
}

/** The span of ranks that tie, with a bar unless all do or the array is singular. */
function placeCell(scale, level, stored, high) {
  const better = scale.counts.subarray(0, level).reduce((sum, count) => sum + count, 0);
  const last = better + scale.counts[level];
  const text = last > better + 1 ? `${commas(better + 1)} to ${commas(last)}` : commas(last);
  const singular = high && !scale.integer && scale.values[level] === 0;
  const note = [scale.counts.length === 1 && "all tie", singular && "singular"].filter(Boolean);
  if (note.length) return make("td", {}, text, make("small", {}, note.join(", ")));
  const bar = make("span", { class: "place" });
  bar.style.setProperty("--from", `${(100 * better) / stored}%`);
  bar.style.setProperty("--to", `${(100 * last) / stored}%`);
  return make("td", {}, text, bar);
}

async function criteriaRows(entries) {
  const { criteria } = await load("index");
  const scales = await Promise.all(entries.map(({ cell }) => load(`${cell.name}/scales`)));
  const title = ({ cell }) =>
    `Rank of ${commas(cell.stored)}${cell.whole ? "" : " stored"}` +
    (entries.length > 1 ? `, strength ${cell.strength}${cell.distinct ? ", no repeats" : ""}` : "");
  const rows = Object.keys(scales[0]).map((name) => {
    const levels = entries.map(({ shard, place }) => shard.levels[name][place]);
    const { description, high } = criteria[name];
    const link = make("a", { href: `criteria.html#${name}` }, make("code", {}, name));
    return make(
      "tr",
      {},
      make("th", { scope: "row", class: "words" }, link, make("small", {}, description)),
      make("td", {}, figure(scales[0][name], levels[0])),
      ...entries.map(({ cell }, at) => placeCell(scales[at][name], levels[at], cell.stored, high)),
    );
  });
  return [headingRow("Criterion", "Value", ...entries.map(title)), ...rows];
}

function origin(entries) {
  const own = entries.map(({ shard, place }) => shard.origins[place]).find(Boolean);
  const shared = `This array has no record of its own. Its cell comes from: ${entries[0].cell.method}.`;
  const pieces = (own ?? shared).split(WHOLE_IDENTIFIERS);
  const linked = async (identifier) => mention(identifier, (await entriesStarting(identifier))[0]);
  return Promise.all(pieces.map((piece, index) => (index % 2 ? linked(piece) : piece)));
}

/** A relative is its identifier, its rank, the strength of that rank, and the deletions. */
function relatives(title, verdict, how, found) {
  const row = ([identifier, rank, strength, deleted]) => {
    const name = mention(identifier, rank);
    const cell = strength > 2 ? ` at strength ${strength}` : "";
    const place = rank ? commas(rank) + cell : "not stored";
    const cells = [place, deleted.join(", ")].map((text) => make("td", {}, text));
    return make("tr", {}, make("th", { scope: "row", class: "words" }, name), ...cells);
  };
  const head = make("thead", {}, headingRow("Identifier", "Rank among those stored", how));
  const table = make("table", { class: "plain" }, head, make("tbody", {}, ...found.map(row)));
  const listing = found.length ? [make("div", { class: "scroll short" }, table)] : [];
  return [make("h2", {}, title), make("p", {}, verdict), ...listing];
}

async function projections(orders) {
  const found = await Promise.all(
    [...projectionsOf(orders)].map(async ([identifier, deleted]) => {
      const [entry] = await entriesStarting(identifier);
      return [identifier, entry?.rank, entry?.cell.strength, deleted];
    }),
  );
  const verdict = `Deleting one component gives ${counted(found.length, "array")}.`;
  return relatives("Projections", verdict, "To get it, delete one of", found);
}

function extensions({ cell, shard, place }, orders) {
  const found = shard.extensions[place];
  const repeats = new Set(orders.map(String)).size < orders.length;
  const size = `of ${cell.components + 1} components`;
  const number = (noun) => (found.length ? counted(found.length, noun) : `no ${noun}`);
  const verdict = cell.extensionsAreStored[repeats ? "repeating" : "distinct"]
    ? `It extends to ${number("array")} ${size}.${found.length ? " There is no other." : ""}`
    : `It extends to ${number("stored array")} ${size}. Other extensions may exist.`;
  return relatives("Extensions", verdict, "To get back, delete one of", found);
}

async function showArray() {
  const asked = location.hash;
  byId("array").hidden = byId("problem").hidden = true;
  byId("identifier").textContent = "An array";
  byId("candidates").replaceChildren();
  const entries = await findArray(asked.slice(1).toLowerCase());
  const [{ identifier, cell, shard, place }] = entries;
  const orders = ordersAt(cell, shard, place);
  const [[headings, ...rows], source, smaller] = await Promise.all([
    criteriaRows(entries),
    origin(entries),
    projections(orders),
  ]);
  if (location.hash !== asked) return; // The reader has moved on meanwhile.
  history.replaceState(null, "", `#${identifier}`);
  document.title = `${identifier} · oofa catalogue`;
  byId("identifier").textContent = identifier;
  byId("standings").replaceChildren(...standings(entries));
  byId("criteria").tHead.replaceChildren(headings);
  byId("criteria").tBodies[0].replaceChildren(...rows);
  byId("origin").replaceChildren(...source);
  byId("projections").replaceChildren(...smaller);
  byId("extensions").replaceChildren(...extensions(entries[0], orders));
  connectSheet(identifier, orders);
  fillAll(".cited", { textContent: identifier });
  fillAll(".credit", { hidden: !cell.credited });
  citeAddress(location.href);
  byId("array").hidden = false;
}

async function followAddress() {
  byId("array").setAttribute("aria-busy", true);
  await showArray().catch(showProblem);
  byId("array").setAttribute("aria-busy", false);
}

addEventListener("hashchange", () => {
  byId("identifier").focus();
  followAddress();
});
followAddress();
