// What every page shares. These are plain scripts, since a browser refuses modules from a folder.
"use strict";

const SITE = document.documentElement.dataset;
const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

const byId = (id) => document.getElementById(id);
const arrayAddress = (identifier) => `${SITE.root}array.html#${encodeURIComponent(identifier)}`;
const commas = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${commas(count)} ${noun}${count === 1 ? "" : "s"}`;
const upTo = (length) => Array.from({ length }, (_, index) => index);

/** An element. Text among `children` stays text, and a false attribute is left out. */
function make(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

function arrayLink(identifier) {
  return make("a", { class: "identifier", href: arrayAddress(identifier) }, identifier);
}

function showProblem(error) {
  byId("problem").textContent = error.message;
  byId("problem").hidden = false;
}

function fillAll(selector, properties) {
  for (const element of document.querySelectorAll(selector)) Object.assign(element, properties);
}

/** A citation gives the page's address only if others can open it. */
function citeAddress(address) {
  if (!location.protocol.startsWith("http")) return;
  fillAll(".address", { textContent: address });
  fillAll(".hosted", { hidden: false });
}

/** A leading apostrophe stops a spreadsheet from reading a name as a formula. */
function csvField(value) {
  const text = /^'*[=+\-@]/.test(value) && !NUMERAL.test(value) ? `'${value}` : String(value);
  return /[,;|"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Without a byte-order mark, Excel reads UTF-8 in the local code page. */
function downloadCsv(name, rows) {
  const text = rows.map((row) => `${row.map(csvField).join(",")}\n`).join("");
  const file = new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
  make("a", { href: URL.createObjectURL(file), download: `${name}.csv` }).click();
}

citeAddress(location.href.split("#")[0]);
byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  location.href = arrayAddress(event.target.elements.identifier.value.trim());
});
