// Loading what data.py wrote.
"use strict";

const NUMBER_TYPES = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  float64: Float64Array,
};
const HASH_BYTES = 8;
const HEXADECIMAL = upTo(256).map((byte) => byte.toString(16).padStart(2, "0"));

const received = new Map();
const loading = new Map();

/** Each data file calls this. */
function receive(name, content) {
  received.set(name, content);
}

/** The content of a data file, unpacked. Each is read once. */
function load(name) {
  if (!loading.has(name)) loading.set(name, runScript(name).then(unpack));
  return loading.get(name);
}

function runScript(name) {
  return new Promise((resolve, reject) => {
    const script = make("script", { src: `${SITE.root}data/${name}.js?${SITE.stamp}` });
    script.onload = script.onerror = () => {
      if (received.has(name)) resolve(received.get(name));
      else reject(new Error(`The file data/${name}.js of this site is missing or damaged.`));
      received.delete(name);
    };
    document.head.append(script);
  });
}

async function unpack(content) {
  if (content?.constructor !== Object) return content;
  if ("deflated" in content) {
    const bytes = await inflate(content.deflated);
    if (content.type === "json") return JSON.parse(new TextDecoder().decode(bytes));
    return joinBytes(bytes, NUMBER_TYPES[content.type]);
  }
  const values = await Promise.all(Object.values(content).map(unpack));
  return Object.fromEntries(Object.keys(content).map((key, index) => [key, values[index]]));
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function joinBytes(planes, Type) {
  const width = Type.BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let index = 0; index < count; index++) {
      bytes[index * width + plane] = planes[plane * count + index];
    }
  }
  return new Type(bytes.buffer);
}

/** The identifier whose hash is number `index` in `hashes`. */
function identifierAt({ runs, components }, hashes, index = 0) {
  let hash = "";
  for (let byte = 0; byte < HASH_BYTES; byte++) {
    hash += HEXADECIMAL[hashes[index * HASH_BYTES + byte]];
  }
  return `${runs}x${components}-${hash}`;
}

/** The runs of array number `index` in a shard, with components from 0. */
function ordersAt({ runs, components }, shard, index) {
  return upTo(runs).map((run) => {
    const left = upTo(components);
    const place = (step) => shard.orders[(step * runs + run) * shard.ranks.length + index];
    return upTo(components).map((step) => left.splice(place(step), 1)[0]);
  });
}

function figure(scale, level) {
  const value = scale.values[level];
  if (Number.isNaN(value)) return "not computed";
  return scale.integer ? commas(Math.round(value)) : value.toFixed(4);
}
