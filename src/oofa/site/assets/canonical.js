// The identifiers of an array's projections, by the definition in the manual's catalogue format.
// Working them out here spares the site from storing several for every array.
"use strict";

/** The least image under relabelling and reversal, a character for each step, from 1. */
function canonicalText(orders) {
  let least = null;
  for (const way of [orders, orders.map((order) => [...order].reverse())]) {
    for (const first of way) {
      const labels = [];
      first.forEach((component, step) => (labels[component] = step + 1));
      const runs = way.map((order) => String.fromCharCode(...order.map((each) => labels[each])));
      const image = runs.sort().join("");
      if (least === null || image < least) least = image;
    }
  }
  return least;
}

/** By identifier, the components (from 1) whose deletion gives that array. */
function projectionsOf(orders) {
  const size = { runs: orders.length, components: orders[0].length - 1 };
  const found = new Map();
  for (const deleted of upTo(orders[0].length)) {
    const text = canonicalText(orders.map((order) => order.filter((each) => each !== deleted)));
    const identifier = identifierAt(size, sha256(Array.from(text, (each) => each.charCodeAt(0))));
    found.set(identifier, [...(found.get(identifier) ?? []), deleted + 1]);
  }
  return found;
}

// SHA-256, as in FIPS 180-4. A browser withholds its own from pages on a plain http host.
const PRIMES = upTo(312).filter((n) => n > 1 && upTo(n).every((d) => d < 2 || n % d));
const fractionBits = (root) => ((root % 1) * 2 ** 32) | 0;
const ROUND_CONSTANTS = PRIMES.map((prime) => fractionBits(Math.cbrt(prime)));
const FIRST_STATE = PRIMES.slice(0, 8).map((prime) => fractionBits(Math.sqrt(prime)));
const turn = (word, bits) => (word >>> bits) | (word << (32 - bits));

function sha256(bytes) {
  const padded = new Uint8Array(Math.ceil((bytes.length + 9) / 64) * 64);
  const message = new DataView(padded.buffer);
  padded.set([...bytes, 0x80]);
  message.setUint32(padded.length - 4, bytes.length * 8);
  let state = FIRST_STATE;
  for (let start = 0; start < padded.length; start += 64) {
    state = absorb(state, upTo(16).map((word) => message.getInt32(start + 4 * word)));
  }
  return state.flatMap((word) => [24, 16, 8, 0].map((bits) => (word >>> bits) & 255));
}

function absorb(state, words) {
  for (let index = 16; index < 64; index++) {
    const [early, late] = [words[index - 15], words[index - 2]];
    const first = turn(early, 7) ^ turn(early, 18) ^ (early >>> 3);
    const second = turn(late, 17) ^ turn(late, 19) ^ (late >>> 10);
    words[index] = (words[index - 16] + first + words[index - 7] + second) | 0;
  }
  let [a, b, c, d, e, f, g, h] = state;
  words.forEach((word, index) => {
    const choice = (turn(e, 6) ^ turn(e, 11) ^ turn(e, 25)) + ((e & f) ^ (~e & g));
    const majority = (turn(a, 2) ^ turn(a, 13) ^ turn(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    const sum = h + choice + ROUND_CONSTANTS[index] + word;
    [a, b, c, d, e, f, g, h] = [(sum + majority) | 0, a, b, c, (d + sum) | 0, e, f, g];
  });
  return [a, b, c, d, e, f, g, h].map((word, index) => (state[index] + word) | 0);
}
