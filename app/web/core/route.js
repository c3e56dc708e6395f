// Addresses: #/?status=act for the fleet, #/assets/ID for an asset, #/assets/ID/VIEW for its plans.

import { queryString } from "./api.js";

const RELOAD = "wearcast-reload";

export function currentRoute() {
  const [path, search] = location.hash.slice(1).split("?");
  const [, section, id, view] = path.split("/");
  return {
    asset: section === "assets" && id ? decoded(id) : undefined,
    view,
    query: new URLSearchParams(search),
  };
}

export function assetAddress(id, view) {
  return `#/assets/${encodeURIComponent(id)}${view ? `/${view}` : ""}`;
}

export function fleetAddress(filter) {
  return `#/${queryString(filter)}`;
}

/** Draw the present page again, after a change to what it shows. */
export function reload() {
  window.dispatchEvent(new Event(RELOAD));
}

export function onReload(listener) {
  window.addEventListener(RELOAD, listener);
}

/** Run `work` again and again until the page is left, resting while the tab is hidden. */
export function every(seconds, signal, work) {
  const round = async () => {
    if (!signal.aborted && !document.hidden) await work();
    if (!signal.aborted) setTimeout(round, 1000 * seconds);
  };
  setTimeout(round, 1000 * seconds);
}

/** An id typed into the address by hand may hold a bare %. */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
