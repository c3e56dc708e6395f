// Builds elements. Text only ever enters the page as text nodes, so no name can become markup.

/** An element. Attributes that start with "on" are listeners; absent and false children are left out. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...shown(children));
  return element;
}

/** Replace an element's content. The focus stays on the control with the same `data-key`. */
export function fill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(...shown(children));
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
  return element;
}

/** Like `fill`, but leaves the content alone while `data` is what it was. */
export function fillIfChanged(element, data, build) {
  const stamp = JSON.stringify(data);
  if (stamps.get(element) === stamp) return;
  stamps.set(element, stamp);
  fill(element, build());
}

/** One of the service's sentences, with its `field names` as code. */
export function sentence(text) {
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", {}, part) : part));
}

const stamps = new WeakMap();
const isShown = (value) => value !== null && value !== undefined && value !== false;
const shown = (children) => children.flat(Infinity).filter(isShown);
