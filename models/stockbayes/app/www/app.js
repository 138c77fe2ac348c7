// Sends each control's change to the server, and shows what it sends back. Nothing is worked out here.
"use strict";

const DRAG_PAUSE_MS = 120;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// The name of this tab's last page, by which a reloaded one finds its form. Other tabs have their own.
function remember(name) {
  try {
    if (name) sessionStorage.page = name;
    return sessionStorage.page ?? "";
  } catch {
    return "";
  }
}
document.getElementById("earlier").value = remember();

// Going out.

let sent = 0;

function sendEdit(edit, name = "", value = "") {
  sent += 1;
  Shiny.setInputValue("edit", { edit, name, value, count: sent }, { priority: "event" });
  showIfBusy();
}

function send(control, value, together = [control]) {
  sendEdit(control.dataset.edit, control.dataset.name, value);
  together.forEach((each) => changedAt.set(each, sent));
}

function sendChange(control) {
  if (changedAt.get(control) !== Infinity) return;
  if (control.type !== "range") return send(control, control.type === "checkbox" ? String(control.checked) : control.value);
  // A prior's two sliders go together.
  const sliders = all("[type=range]", control.closest(".prior, .lever"));
  send(control, sliders.map((slider) => slider.dataset.value).join(" "), sliders);
}

// Text counts even without Enter, and a slider even within its pause.
const sendChanges = () => all("input[data-edit]").forEach(sendChange);

let pause;

document.addEventListener("input", ({ target }) => {
  if (!target.matches("[data-edit]")) return;
  changedAt.set(target, Infinity);
  if (target.type !== "range") return;
  const value = JSON.parse(target.dataset.stops)[target.value];
  target.dataset.value = value;
  const shown = value.toLocaleString("en", { maximumSignificantDigits: 4 });
  target.setAttribute("aria-valuetext", shown);
  target.parentElement.querySelector("output").textContent = shown;
  clearTimeout(pause);
  pause = setTimeout(() => all("[type=range]").forEach(sendChange), DRAG_PAUSE_MS);
});

for (const kind of ["change", "focusout"]) {
  document.addEventListener(kind, ({ target }) => target.matches("[data-edit]:not([type=range])") && sendChange(target));
}
window.addEventListener("beforeunload", sendChanges);

function openProject(name) {
  location.search = new URLSearchParams({ project: name });
}

document.addEventListener("keydown", ({ target, key }) => {
  if (key !== "Enter") return;
  if (target.id === "other-project" && target.value.trim()) openProject(target.value.trim());
  else if (target.matches("[data-edit][type=text]")) sendChange(target);
});

document.addEventListener("click", (event) => {
  const { target } = event;
  if (target.matches("[data-project]")) {
    event.preventDefault();
    openProject(target.dataset.project);
  }
  // The second click of a double click would land on whatever the first has put there.
  if (!target.matches("button[data-edit]") || event.detail > 1) return;
  sendChanges();
  if (target.dataset.confirm && !confirm(`${target.ariaLabel}?`)) return;
  afterUpload(() => send(target, target.value));
});

// Coming in.

const panels = new Map();
const shownHtml = new WeakMap();
let waits = {};

function showIfBusy() {
  document.body.classList.toggle("busy", sent > taken || isUploading());
}

function fill(element, html) {
  if (shownHtml.get(element) === html) return;
  shownHtml.set(element, html);
  patch(element, html);
}

function fillPanel(panel) {
  if (!panel.firstChild) panel.innerHTML = '<div class="progress-of" role="status"></div><div class="content"></div>';
  fill(panel.firstChild, panel.matches(".waiting") ? (waits[panel.id] ?? "<progress></progress>") : "");
  fill(panel.lastChild, panels.get(panel.id) ?? "");
}

function show(message) {
  waits = message.waits;
  if (message.parts) {
    remember(message.page);
    taken = message.taken;
    const main = document.getElementById("main");
    const tab = main.firstElementChild?.dataset.key;
    for (const [id, html] of Object.entries(message.parts)) patch(document.getElementById(id), html);
    if (main.firstElementChild?.dataset.key !== tab) main.scrollTop = 0;
    for (const [name, html] of Object.entries(message.panels)) panels.set(name, html);
    for (const href of message.downloads) Object.assign(document.createElement("a"), { href, download: "" }).click();
  }
  all("[data-panel]").forEach(fillPanel);
  for (const place of all("[data-job]")) fill(place, waits[place.dataset.job] ?? "");
  showIfBusy();
}

// Nothing moves from under a button that is held down, and no job that ends takes the user from a half-typed box.
const held = [];
let isPressing = false;

function mustWait() {
  const tab = held.findLast((message) => message.tab)?.tab;
  const isTyping = changedAt.get(document.activeElement) === Infinity && document.activeElement.closest("main");
  return isPressing || (isTyping && tab && tab !== document.querySelector("[role=tabpanel]")?.dataset.key);
}

function showHeld() {
  if (!mustWait()) held.splice(0).forEach(show);
}

document.addEventListener("pointerdown", ({ target, button }) => {
  isPressing = button === 0 && target.closest("button, summary, a, [type=checkbox]") !== null;
});
for (const kind of ["pointerup", "pointercancel", "blur"]) {
  window.addEventListener(kind, () => setTimeout(() => {
    isPressing = false;
    showHeld();
  }));
}

Shiny.addCustomMessageHandler("show", (message) => {
  held.push(message);
  showHeld();
});
