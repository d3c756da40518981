// What every page shares. These are plain scripts, since a browser refuses modules from a folder.
"use strict";

const SITE = document.documentElement.dataset;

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

byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  location.href = arrayAddress(event.target.elements.identifier.value.trim());
});
