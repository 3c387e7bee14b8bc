// Builds elements and brings the page into line with them. Strings only ever become text.

const SVG = "http://www.w3.org/2000/svg";

function fill(element, selector, items) {
  const classes = selector.split(".").slice(1);
  if (classes.length) element.classList.add(...classes);
  const attributes = items[0]?.constructor === Object ? items.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(items));
  return element;
}

// Something left out keeps its place as a comment, so that `patch` pairs up what follows it.
const nodes = (items) =>
  items.flat(Infinity).map((item) => {
    if (item instanceof Node) return item;
    return item === false || item == null ? new Comment() : new Text(item);
  });

/** `html("a.card", {href}, ...children)`; the attributes are optional. */
export const html = (selector, ...items) =>
  fill(document.createElement(selector.split(".")[0]), selector, items);

export const svg = (selector, ...items) =>
  fill(document.createElementNS(SVG, selector.split(".")[0]), selector, items);

/** Changes only what differs, so that focus, taps and animations outlive a refresh. */
export function patch(parent, ...items) {
  const wanted = nodes(items);
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((node, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(node);
    else if (present.nodeName !== node.nodeName) present.replaceWith(node);
    else if (present.isEqualNode(node)) return;
    else if (node instanceof Text) present.data = node.data;
    else patchElement(present, node);
  });
}

function patchElement(present, wanted) {
  for (const name of present.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  patch(present, [...wanted.childNodes]);
}
