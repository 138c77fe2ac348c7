// Sends each control's change to the server, and shows what it sends back. Nothing is worked out here.
"use strict";

const DRAG_PAUSE_MS = 120;

// A random name, by which a reloaded page finds its runs.
try {
  localStorage.desk ??= crypto.randomUUID();
  document.getElementById("desk").value = localStorage.desk;
} catch {
  // Without storage, runs last as long as the page.
}

function send(control, value) {
  Shiny.setInputValue("edit", { edit: control.dataset.edit, name: control.dataset.name, value }, { priority: "event" });
}

function showValue(slider, value) {
  slider.dataset.value = value;
  const shown = value.toLocaleString("en", { maximumSignificantDigits: 4 });
  slider.setAttribute("aria-valuetext", shown);
  slider.parentElement.querySelector("output").textContent = shown;
}

// Each slider's move that has not been sent yet, by its first slider.
const pending = new Map();

function sendPending() {
  for (const [key, move] of pending) {
    pending.delete(key);
    move();
  }
}

let pause;

document.addEventListener("input", ({ target }) => {
  if (!target.matches("[type=range][data-edit]")) return;
  showValue(target, JSON.parse(target.dataset.stops)[target.value]);
  // A prior's two sliders go together.
  const sliders = [...(target.closest(".prior")?.querySelectorAll("[type=range]") ?? [target])];
  pending.set(sliders[0], () => send(target, sliders.map((slider) => slider.dataset.value).join(" ")));
  clearTimeout(pause);
  pause = setTimeout(sendPending, DRAG_PAUSE_MS);
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-edit]:not([type=range])")) return;
  send(target, target.type === "checkbox" ? String(target.checked) : target.value);
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches("button[data-edit]")) return;
  sendPending();
  if (!target.dataset.confirm || confirm(`${target.ariaLabel}?`)) send(target, target.value);
});

Shiny.addCustomMessageHandler("priors", (entries) => {
  for (const prior of document.querySelectorAll(".prior")) {
    const entry = entries[prior.dataset.label];
    const sliders = [...prior.querySelectorAll("[type=range]")];
    if (!entry || !sliders.length) continue;
    prior.querySelector(".curve").innerHTML = entry.curve;
    prior.querySelector(".range").textContent = entry.range;
    const box = prior.querySelector("[type=text]");
    if (box !== document.activeElement) box.value = entry.text;
    if (pending.has(sliders[0]) || sliders.includes(document.activeElement)) continue;
    // One default can follow another prior.
    sliders.forEach((slider, at) => {
      const gaps = JSON.parse(slider.dataset.stops).map((stop) => Math.abs(stop - entry.values[at]));
      slider.value = gaps.indexOf(Math.min(...gaps));
      showValue(slider, entry.values[at]);
    });
  }
});

// Files may be dropped anywhere. The browser would otherwise leave the page to show them.
const holdsFiles = (event) => event.dataTransfer?.types.includes("Files");
document.addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault(), true);
document.addEventListener("drop", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  event.stopPropagation();
  const input = document.getElementById("files");
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}, true);
