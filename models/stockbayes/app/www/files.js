// Files and folders, chosen or dropped anywhere. All go through Shiny's one file input.
"use strict";

const MOST_FILES = 500;
const chooser = document.getElementById("files");
const uploadBar = document.querySelector(".shiny-file-input-progress");

let isListing = false;
const waitingForUpload = [];

function isUploading() {
  return isListing || uploadBar.matches(".active[style*=visible]");
}

// A click on Fit during an upload is meant for the new files.
function afterUpload(action) {
  if (isUploading()) waitingForUpload.push(action);
  else action();
}

function noteUpload() {
  showIfBusy();
  if (isUploading()) return;
  // Until this is answered, the page shows that the files are being read.
  sendEdit("uploaded");
  waitingForUpload.splice(0).forEach((action) => action());
}
new MutationObserver(noteUpload).observe(uploadBar, { attributeFilter: ["class", "style"] });

// Each file is named with its folders. One too many are sent, so that the server refuses them in its own words.
function upload(namedFiles) {
  const transfer = new DataTransfer();
  for (const [name, file] of namedFiles.slice(0, MOST_FILES + 1)) transfer.items.add(new File([file], name));
  chooser.files = transfer.files;
  chooser.dispatchEvent(new Event("change", { bubbles: true }));
}

const isHidden = (path) => path.split("/").slice(1).some((part) => part.startsWith("."));

async function listed(entry, found) {
  const path = entry.fullPath.slice(1);
  if (isHidden(path) || found.length > MOST_FILES) return;
  if (entry.isFile) {
    found.push([path, await new Promise((resolve, reject) => entry.file(resolve, reject))]);
    return;
  }
  const reader = entry.createReader();
  const next = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  for (let entries = await next(); entries.length; entries = await next()) {
    for (const each of entries) await listed(each, found);
  }
}

document.querySelector(".folder input").addEventListener("change", ({ target }) => {
  upload([...target.files].map((file) => [file.webkitRelativePath, file]).filter(([path]) => !isHidden(path)));
  target.value = "";
});
chooser.addEventListener("change", sendChanges, true);

// The browser would otherwise leave the page to show them.
const holdsFiles = (event) => event.dataTransfer?.types.includes("Files");
document.addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault(), true);
document.addEventListener("drop", async (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  event.stopPropagation();
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const dropped = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = [];
  isListing = true;
  try {
    for (const [entry, file] of dropped) {
      if (entry?.isDirectory) await listed(entry, found);
      else found.push([file.name, file]);
    }
    if (found.length) upload(found);
    else alert("That folder has no files.");
  } catch (error) {
    alert(`Those files cannot be read: ${error.message}`);
  } finally {
    isListing = false;
    noteUpload();
  }
}, true);
