// Calls the public API. Paths are relative, so the dashboard also works under a proxy's prefix.

import { momentOf } from "./as_of.js";
import { noteServiceTime } from "./clock.js";
import { session } from "./session.js";

const MOST_REMEMBERED = 50;
const remembered = new Map();
let refusedKey = () => {};

/** A problem document, as an error. */
export class Problem extends Error {
  constructor({ detail, status = 0, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export function onRefusedKey(listener) {
  refusedKey = listener;
}

export function assetPath(id, answer) {
  return `v1/assets/${encodeURIComponent(id)}${answer ? `/${answer}` : ""}`;
}

/** A query string. Lists repeat their name, and blanks are left out. */
export function queryString(query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, value]),
  );
  const text = new URLSearchParams(pairs.filter(([, value]) => (value ?? "") !== "")).toString();
  return text && `?${text}`;
}

/** An answer. One that came with an ETag is not sent again while it holds. */
export async function get(path, query) {
  const url = path + queryString({ ...momentOf(path), ...query });
  const known = remembered.get(url);
  const response = await send("GET", url, { headers: known && { "If-None-Match": known.tag } });
  const body = response.status === 304 ? known.body : await response.json();
  const tag = response.headers.get("ETag");
  remembered.delete(url);
  // A definition's ETag is only its version, which an asset that is deleted and defined again can repeat.
  if (tag?.startsWith("W/")) remembered.set(url, { tag, body });
  if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
  return body;
}

export async function post(path, body, query) {
  const { as_of } = momentOf(path);
  return (await send("POST", path + queryString(query), { body: as_of ? { as_of, ...body } : body })).json();
}

/** Save an answer as a file. A plain link could not carry the key. */
export async function download(path, query, name) {
  const response = await send("GET", path + queryString({ ...momentOf(path), ...query }));
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The response to any request; throws a Problem unless it succeeded. */
export async function send(method, url, { body, headers } = {}) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const { key } = session;
  const sentAt = Date.now();
  const response = await fetch(url, {
    method,
    cache: "no-store",
    body: isJson ? JSON.stringify(body) : body,
    headers: {
      ...(isJson && { "Content-Type": "application/json" }),
      ...(key && { Authorization: `Bearer ${key}` }),
      ...headers,
    },
  })
    .then(arrivedWhole)
    .catch(() => null);
  // Work begun under an earlier key ends here: it must not go on with the next one, or sign its holder out.
  if (key !== session.key) return new Promise(() => {});
  if (!response)
    throw new Problem({ detail: "The service cannot be reached. Check that it runs, and your connection." });
  // Only on this quick call: a slow one's header may be stamped long after it was sent.
  if (url === "v1/access") noteServiceTime(response.headers.get("Date"), sentAt);
  if (response.ok || response.status === 304) return response;
  const otherwise = {
    status: response.status,
    detail: `The service answered with status ${response.status}.`,
  };
  const problem = new Problem({ ...otherwise, ...(await response.json().catch(() => null)) });
  if (response.status === 401) refusedKey(problem);
  throw problem;
}

async function arrivedWhole(response) {
  await response.clone().arrayBuffer();
  return response;
}
