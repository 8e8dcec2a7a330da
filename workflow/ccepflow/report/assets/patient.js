// The patient page's state, tabs, controls and keys.
"use strict";

const patient = JSON.parse(byId("patient").textContent);
const tabNames = all("[data-tab]").map((button) => button.dataset.tab);
// These go into the address, so that a reload or a copied link shows the same pair.
const LINKED = ["tab", "recording", "montage", "method", "view", "site", "block", "channel"];
const state = { view: "votes", span: "-100,400", scale: "0", trials: true, negativeUp: false, zoom: false, order: "shuffled" };
Object.assign(state, { reach: "400", pitch: "0", shade: "amplitude_uv" });

const loadRecording = (folder) => loadData(`../${folder}/recording.js`);
const panels = !patient.folders.length ? {} : {
  explore: new Explorer(state, update),
  rate: new Rater(state, update, patient.subject, () => Promise.all(patient.folders.map(loadRecording))),
};
if (patient.connections) panels.connections = new Connections(state, update, patient);
let latestUpdate = 0;

async function update(changes) {
  Object.assign(state, changes);
  const own = ++latestUpdate;
  const isStale = () => own !== latestUpdate;
  if (!tabNames.includes(state.tab)) state.tab = tabNames[0];
  for (const part of all("[data-tabs]")) part.hidden = !part.dataset.tabs.split(" ").includes(state.tab);
  for (const button of all("[data-tab]")) button.setAttribute("aria-current", button.dataset.tab === state.tab);
  document.body.setAttribute("aria-busy", true);
  let failure = "";
  try {
    if (state.tab in panels) await drawPanel(isStale);
  } catch (error) {
    failure = error.message;
    console.error(error);
  }
  if (isStale()) return;
  Object.assign(byId("failure"), { textContent: failure, hidden: !failure });
  // What a failure left on the page would belong to another pair or montage.
  for (const part of all(".card")) part.style.visibility = failure && "hidden";
  for (const control of all("select[name], input[name]")) {
    control[control.type === "checkbox" ? "checked" : "value"] = state[control.name];
  }
  document.body.setAttribute("aria-busy", false);
  const address = `#${new URLSearchParams(LINKED.filter((name) => state[name]).map((name) => [name, state[name]]))}`;
  if (address !== location.hash) history.replaceState(null, "", address);
}

async function drawPanel(isStale) {
  if (state.tab === "connections") return panels.connections.draw(isStale);
  if (!patient.folders[state.recording]) state.recording = "0";
  const folder = patient.folders[state.recording];
  const recording = await loadRecording(folder);
  if (isStale()) return;
  if (!recording.montages.includes(state.montage)) state.montage = recording.montages[0];
  const montage = await Montage.load(`../${folder}`, recording, state.montage);
  if (isStale()) return;
  if (byId("montage").dataset.folder !== folder) {
    byId("montage").replaceChildren(...recording.montages.map((name) => new Option(name, name)));
    byId("montage").dataset.folder = folder;
  }
  await panels[state.tab].draw(montage, isStale);
}

function followAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  update(Object.fromEntries([...given].filter(([name]) => LINKED.includes(name))));
}

for (const button of all("[data-tab]")) button.addEventListener("click", () => update({ tab: button.dataset.tab }));

let usedPointer = false;
addEventListener("pointerdown", () => (usedPointer = true));
addEventListener("change", ({ target }) => {
  if (!target.name) return;
  // After a choice by mouse, the keys should act on the page again, not on the list.
  if (usedPointer) target.blur();
  if (target.name === "method") panels.explore.pickMethod(target.value);
  else if (target.name === "recording") update({ recording: target.value, site: undefined });
  else update({ [target.name]: target.type === "checkbox" ? target.checked : target.value });
});

addEventListener("keydown", (event) => {
  usedPointer = false;
  const panel = panels[state.tab];
  if (!(panel?.montage || panel?.chosen) || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("select, #rater, #overruler")) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const action = key === "t" ? () => update({ trials: !state.trials }) : panel.action(key, event.shiftKey ? -1 : 1);
  if (!action) return;
  event.preventDefault();
  // A letter that is held down must not rate pair after pair.
  if (!event.repeat || key.length > 1) action();
});

addEventListener("resize", () => update({}));
addEventListener("hashchange", followAddress);
followAddress();
