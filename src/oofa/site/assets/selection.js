// Filtering, sorting and the Pareto front. A column is a scale with each array's level on it,
// where level 0 is the best. Rows are numbered from 0 by default rank.
"use strict";

const TIE = 1e-9;
const RELATIONS = {
  ">=": { sign: "≥", holds: (side) => side >= 0 },
  "<=": { sign: "≤", holds: (side) => side <= 0 },
  "==": { sign: "=", holds: (side) => side === 0 },
  ">": { sign: ">", holds: (side) => side > 0 },
  "<": { sign: "<", holds: (side) => side < 0 },
};

function rowsPassing(rows, column, relation, bound) {
  const tie = TIE + Math.abs(bound) * 1e-10; // The site stores ten digits.
  const side = (value) => (Math.abs(value - bound) <= tie ? 0 : value - bound);
  const passes = Array.from(column.values, (value) => RELATIONS[relation].holds(side(value)));
  return rows.filter((row) => passes[column.levels[row]]);
}

/** A counting sort, so ties stay in the sequence of `rows`. */
function sortedRows(rows, column, worstFirst) {
  const last = column.values.length - 1;
  const place = (row) => (worstFirst ? last - column.levels[row] : column.levels[row]);
  const starts = new Uint32Array(last + 2);
  for (const row of rows) starts[place(row) + 1]++;
  for (let level = 1; level <= last; level++) starts[level] += starts[level - 1];
  const sorted = new Uint32Array(rows.length);
  for (const row of rows) sorted[starts[place(row)]++] = row;
  return sorted;
}

/** The rows that no other matches in both columns and beats in one, best `across` first. */
function paretoFront(rows, across, up) {
  const best = new Float64Array(across.values.length).fill(Infinity);
  for (const row of rows) {
    best[across.levels[row]] = Math.min(best[across.levels[row]], up.levels[row]);
  }
  let record = Infinity;
  for (let level = 0; level < best.length; level++) {
    if (best[level] < record) record = best[level];
    else best[level] = Infinity;
  }
  const front = rows.filter((row) => up.levels[row] === best[across.levels[row]]);
  return sortedRows(front, across, false);
}
