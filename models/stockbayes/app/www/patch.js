// Makes part of the page equal to new HTML by changing only what differs, so that no control is redrawn under a hand.
"use strict";

// For a control that the user has changed: the count of the message that carried the change, or Infinity until one has.
const changedAt = new WeakMap();
// How many of those messages the server had taken when it made the HTML.
let taken = 0;

const isInHand = (control) => changedAt.get(control) > taken;

function keyOf(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return "";
  const { key, edit, name } = node.dataset;
  const own = node.id || key || (edit && `${edit}/${name}/${node.getAttribute("aria-label") ?? ""}`);
  return own ? `${node.nodeName} ${own}` : "";
}

function patchAttributes(old, fresh) {
  if (old.nodeName === "DETAILS") {
    const isOpened = fresh.hasAttribute("data-open") && !old.hasAttribute("data-open");
    fresh.open = old.open || isOpened;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function patchNode(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.matches(".slider") && isInHand(old.querySelector("input"))) return;
  if (old.matches("input, select") && (isInHand(old) || !old.dataset.edit)) return;
  const { value, checked } = fresh;
  patchAttributes(old, fresh);
  // A panel and a job's progress are filled apart.
  if (!old.matches("[data-panel], [data-job]")) patchChildren(old, fresh);
  if (old.matches("[type=checkbox]")) old.checked = checked;
  else if (old.matches("input, select") && old.value !== value) old.value = value;
}

// A node with a key is matched by it, and any other by its place. Nothing that stays is moved, since it would lose focus.
function patchChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  const keys = new Set(wanted.map(keyOf));
  for (const node of [...old.childNodes]) {
    if (keyOf(node) && !keys.has(keyOf(node))) node.remove();
  }
  const remaining = [...old.childNodes];
  for (const node of wanted) {
    const key = keyOf(node);
    const at = key ? remaining.findIndex((each) => keyOf(each) === key) : 0;
    const match = remaining[at];
    if (match && keyOf(match) === key && match.nodeName === node.nodeName) {
      remaining.splice(0, at + 1).slice(0, at).forEach((each) => each.remove());
      patchNode(match, node);
    } else {
      old.insertBefore(node, remaining[0] ?? null);
    }
  }
  remaining.forEach((each) => each.remove());
}

function patch(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  const focused = document.activeElement;
  const { value, selectionStart, selectionEnd } = focused;
  patchChildren(element, template.content);
  if (focused.isConnected || !focused.dataset.edit) return;
  // Its part of the page was rearranged. The control that takes its place carries on from it.
  const heir = [...element.querySelectorAll("[data-edit]")].find((each) => keyOf(each) === keyOf(focused));
  heir?.focus({ preventScroll: true });
  if (heir?.matches("[type=text]") && isInHand(focused)) {
    changedAt.set(heir, changedAt.get(focused));
    heir.value = value;
    heir.setSelectionRange(selectionStart, selectionEnd);
  }
}
