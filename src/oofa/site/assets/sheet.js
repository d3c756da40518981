// The runs under the reader's own names, and the CSV files of `oofa export`.
"use strict";

const LONGEST_NAME = 100;

/** The names in `text`, by default 1, 2, ... Throws an error that says what is wrong. */
function componentNames(text, components) {
  if (!text.trim()) return upTo(components).map((index) => String(index + 1));
  const names = text.split(",").map((name) => name.trim().replace(/\s+/g, " "));
  const given = names.filter(Boolean).length;
  if (given !== components) throw new Error(`Give ${components} names, not ${given}.`);
  if (names.includes("")) throw new Error("There is a comma too many.");
  if (names.some((name) => name.length > LONGEST_NAME)) {
    throw new Error(`A name can have at most ${LONGEST_NAME} characters.`);
  }
  const keys = names.map((name) => (NUMERAL.test(name) ? +name : name.normalize().toLowerCase()));
  const repeated = names.find((_, index) => keys.indexOf(keys[index]) < index);
  if (repeated) throw new Error(`The name ${repeated} is given twice.`);
  return names;
}

function shuffled(items) {
  const left = [...items];
  return items.map(() => left.splice(Math.floor(Math.random() * left.length), 1)[0]);
}

function sheetRows(orders, names) {
  const rows = orders.map((order, run) => [run + 1, ...order.map((each) => names[each])]);
  return [["run", ...names.map((_, step) => `step${step + 1}`)], ...rows];
}

function ordinal(number) {
  const kind = new Intl.PluralRules("en", { type: "ordinal" }).select(number);
  return number + { one: "st", two: "nd", few: "rd", other: "th" }[kind];
}

function drawRuns(orders, names) {
  const headings = ["Run", ...names.map((_, step) => ordinal(step + 1))];
  const square = (component) => {
    const cell = make("td", {}, names[component]);
    cell.style.setProperty("--hue", 25 + (360 * component) / names.length);
    return cell;
  };
  const row = (order, run) =>
    make("tr", {}, make("th", { scope: "row" }, run + 1), ...order.map(square));
  byId("runs").tHead.replaceChildren(
    make("tr", {}, ...headings.map((text) => make("th", { scope: "col" }, text))),
  );
  byId("runs").tBodies[0].replaceChildren(...orders.map(row));
}

function connectSheet(identifier, orders) {
  const form = byId("sheet");
  const components = orders[0].length;
  const update = () => {
    let [names, problem] = [componentNames("", components), ""];
    try {
      names = componentNames(form.elements.names.value, components);
    } catch (error) {
      problem = error.message;
    }
    byId("names-problem").textContent = problem;
    form.elements.names.setAttribute("aria-invalid", Boolean(problem));
    drawRuns(orders, names);
    return problem ? null : names;
  };
  form.elements.names.placeholder = componentNames("", components).join(", ");
  form.elements.names.oninput = update;
  form.onsubmit = (event) => {
    event.preventDefault();
    const names = update();
    if (!names) return form.elements.names.focus();
    if (event.submitter?.name === "plain") return downloadCsv(identifier, sheetRows(orders, names));
    const rows = sheetRows(form.elements.shuffle.checked ? shuffled(orders) : orders, names);
    downloadCsv(`runs-${identifier}`, rows.map((row, line) => [...row, line ? "" : "response"]));
  };
  update();
}
