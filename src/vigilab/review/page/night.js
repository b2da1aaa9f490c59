// The review of one night: what each key and click does.

import { Decisions, inStorage } from "./decisions.js";
import { drawOverview, windowAt } from "./overview.js";
import { ask, byId, element, showFailure } from "./page.js";
import { showModel, showNight, showSaving, showWindow } from "./texts.js";
import { drawTraces, samplesOf } from "./traces.js";

const UNSCORED = "?";
const REVIEWER_KEY = "vigilab reviewer";
// A name typed since this server's start comes before its --reviewer. The token tells the start.
const TYPED_KEY = `${REVIEWER_KEY} ${location.pathname.split("/")[1].slice(0, 6)}`;

const spectrogram = new Image();
const hiddenTraces = new Set();
// The doubtful windows that the reviewer has looked at and left, which the next jump passes over.
const passedOver = new Set();
// The windows whose model's stage has been on the screen. No decision on them counts as blind.
const revealed = new Set();
let night;
let decisions;
let current = 0;
let latestDrawing = 0;

const isBlind = () => byId("blind").checked;
const reviewer = () => byId("reviewer").value.trim().replace(/\s+/g, " ");
const stageAt = (window) => decisions.on(window)?.stage ?? (isBlind() ? "" : night.stages[window]);

function say(text) {
  byId("message").textContent = text;
}

function showAllButSignals() {
  // The night was scored again, so the stages on this page are no longer the model's.
  if (decisions.state.scoring !== night.scoring && decisions.waiting.length === 0)
    location.reload();
  document.body.classList.toggle("blind", isBlind());
  if (!isBlind()) revealed.add(current);
  showWindow(night, current, decisions.on(current), isBlind());
  showModel(night, current);
  showNight(night, decisions.state);
  showSaving(decisions);
  drawOverview(byId("overview"), night, spectrogram, {
    current,
    stages: night.stages.map((_, window) => stageAt(window)),
    byPerson: night.stages.map((_, window) => decisions.on(window) !== null),
    lights: decisions.state.lights,
    isBlind: isBlind(),
  });
  if (!byId("traces").dataset.window && !decisions.failure) showSignals();
}

async function showSignals() {
  const [canvas, window, drawing] = [byId("traces"), current, ++latestDrawing];
  const filtering = { filters: byId("filters").checked, notch: byId("notch").value };
  const look = {
    gain: Number(byId("gain").value),
    negativeUp: byId("negative-up").checked,
    hidden: hiddenTraces,
  };
  // The last window's signals must not stand under this window's number.
  if (canvas.dataset.window !== String(window)) drawTraces(canvas, night, null, look);
  canvas.dataset.window = "loading";
  const samples = await samplesOf(window, filtering).catch(() => null);
  if (drawing !== latestDrawing) return;
  drawTraces(canvas, night, samples, look);
  canvas.dataset.window = samples ? window : "";
  for (const likely of [window + 1, mostDoubtful(), window - 1]) {
    if (likely in night.stages) samplesOf(likely, filtering).catch(() => null);
  }
}

function showAll() {
  showSignals();
  showAllButSignals();
}

function goTo(window) {
  current = Math.min(Math.max(window, 0), night.stages.length - 1);
  inStorage((storage) => storage.setItem(`vigilab place ${night.key}`, current));
  showAll();
}

/** Return the most doubtful window that is not decided or passed over, or -1. */
function mostDoubtful() {
  // Hours of a loose electrode, which the model left unscored, must not come before all else.
  const urgency = (window) => night.doubt[window] - (night.stages[window] === UNSCORED ? 1 : 0);
  let best = -1;
  night.doubt.forEach((_, window) => {
    if (best >= 0 && urgency(window) <= urgency(best)) return;
    if (window !== current && !passedOver.has(window) && !decisions.on(window)) best = window;
  });
  return best;
}

function goToMostDoubtful() {
  if (mostDoubtful() < 0) passedOver.clear();
  const window = mostDoubtful();
  if (window < 0) say("No other window is left to review.");
  else passedOver.add(window);
  goTo(window < 0 ? current : window);
}

function goToNextChange() {
  const stage = stageAt(current);
  const window = night.stages.findIndex((_, other) => other > current && stageAt(other) !== stage);
  if (window < 0) say("The stage does not change again.");
  else goTo(window);
}

/** Hand a decision over for saving, and return whether that could be done. */
function decide(content, window = null) {
  if (!reviewer()) {
    say("Give your name first. It is stored with each decision.");
    byId("reviewer").focus();
    return false;
  }
  decisions.add(
    { ...content, reviewer: reviewer(), blind: isBlind() && !revealed.has(current) },
    window,
  );
  return true;
}

function advance() {
  if (byId("advance").value === "doubtful") goToMostDoubtful();
  else goTo(byId("advance").value === "next" ? current + 1 : current);
}

function setStage(stage) {
  if (!byId("traces").dataset.window) {
    say("This window's signals could not be loaded, so it cannot be decided.");
    return;
  }
  if (!decide({ about: "stage", onset_s: night.onsets_s[current], stage }, current)) return;
  if (stage === null) showAllButSignals();
  else advance();
}

function accept() {
  if (decisions.on(current)) advance();
  else if (isBlind()) say("The model's stage is hidden. Give your own.");
  else setStage(night.stages[current]);
}

function takeBack() {
  if (decisions.on(current)) setStage(null);
}

function undo() {
  const last = decisions.lastOf(reviewer());
  if (!last) say("You have no decision to undo.");
  else if (decide({ about: "undo", undoes: last.id })) goTo(last.window ?? current);
}

/** Put lights-off at this window's start, or lights-on at its end. A second time takes it back. */
function setLights(which) {
  const { lights } = decisions.state;
  const seconds = night.onsets_s[current] + (which === "lights_on" ? night.window_s : 0);
  const isSet = lights[`${which}_s`] === seconds && lights[`${which}_from`].endsWith("review");
  if (decide({ about: which, onset_s: isSet ? null : seconds })) showAllButSignals();
}

function choose(id, index) {
  byId(id).selectedIndex = Math.min(Math.max(index, 0), byId(id).length - 1);
  showAll();
}

function stageCommands() {
  const commands = night.classes.map((stage) => {
    const key = stage === "REM" ? "r" : stage.at(-1).toLowerCase();
    return { keys: [key], title: stage, run: () => setStage(stage) };
  });
  return [...commands, { keys: ["x"], title: "Unscorable", run: () => setStage(UNSCORED) }];
}

const ACTIONS = [
  { keys: ["Enter", " ", "a"], title: "Accept", run: accept },
  { keys: ["d"], title: "Most doubtful", run: goToMostDoubtful },
  { keys: ["z"], title: "Undo", run: undo },
  { keys: ["n"], title: "Next change", run: goToNextChange },
  { keys: ["Delete", "Backspace"], title: "Clear", run: takeBack },
  { keys: ["l"], title: "Lights off", run: () => setLights("lights_off") },
  { keys: ["k"], title: "Lights on", run: () => setLights("lights_on") },
];

// Only these repeat while a key is held, so that a held key decides no window unseen.
const MOVES = {
  ArrowRight: () => goTo(current + 1),
  ArrowLeft: () => goTo(current - 1),
  PageDown: () => goTo(current + 10),
  PageUp: () => goTo(current - 10),
  Home: () => goTo(0),
  End: () => goTo(night.stages.length),
  ArrowUp: () => choose("gain", byId("gain").selectedIndex + 1),
  ArrowDown: () => choose("gain", byId("gain").selectedIndex - 1),
};

const SWITCHES = [
  { keys: ["b"], run: () => byId("blind").click() },
  { keys: ["f"], run: () => byId("filters").click() },
  { keys: ["o"], run: () => choose("advance", (byId("advance").selectedIndex + 1) % 3) },
];

/** Return the key that was meant: also a digit on a French keyboard, or a letter on a Greek one. */
function keyOf({ key, code }) {
  if (/^Digit\d$/.test(code)) return code.at(-1);
  if (/^Key[A-Z]$/.test(code) && !/^[a-z]$/i.test(key)) return code.at(-1).toLowerCase();
  return key.length === 1 ? key.toLowerCase() : key;
}

function onKey(event) {
  if (event.target === byId("reviewer")) {
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  const key = keyOf(event);
  const isTheBrowsers = event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z");
  const activatesControl = ["Enter", " "].includes(key) && event.target !== document.body;
  const command = [...stageCommands(), ...ACTIONS, ...SWITCHES].find(({ keys }) =>
    keys.includes(key),
  );
  const run = MOVES[key] ?? command?.run;
  if (!run || isTheBrowsers || activatesControl) return;
  event.preventDefault();
  if (event.repeat && command) return;
  say("");
  run();
}

function buttonOf({ keys: [key], title, run }) {
  const name = key.length === 1 ? key.toUpperCase() : key;
  const button = element("button", { type: "button" }, element("kbd", {}, name), ` ${title}`);
  button.addEventListener("click", () => {
    button.blur();
    say("");
    run();
  });
  return button;
}

function switchOf(trace, index) {
  const box = element("input", { type: "checkbox", checked: true });
  box.addEventListener("change", () =>
    box.checked ? hiddenTraces.delete(index) : hiddenTraces.add(index),
  );
  return element("label", {}, box, ` ${trace.name}`);
}

function setUp() {
  document.title = `Review of ${night.name}`;
  byId("name").textContent = night.name;
  byId("model-name").textContent = `The model is ${night.model}.`;
  byId("all-nights").hidden = !night.has_other_nights;
  byId("blind").checked = night.blind || sessionStorage.getItem("blind") === "true";
  const remembered = inStorage((storage) => storage.getItem(REVIEWER_KEY));
  const typed = inStorage((storage) => storage.getItem(TYPED_KEY));
  byId("reviewer").value = typed || (!night.is_reviewer_stated && remembered) || night.reviewer;
  byId("stage-buttons").append(...stageCommands().map(buttonOf));
  byId("action-buttons").append(...ACTIONS.map(buttonOf));
  if (night.traces.length > 1) byId("channels").append(...night.traces.map(switchOf));

  document.addEventListener("keydown", onKey);
  document.addEventListener("change", (event) => {
    event.target.blur(); // or the control would keep the arrow keys
    for (const key of event.target === byId("reviewer") ? [REVIEWER_KEY, TYPED_KEY] : []) {
      inStorage((storage) => storage.setItem(key, reviewer()));
    }
    sessionStorage.setItem("blind", isBlind());
    showAll();
  });
  byId("overview").addEventListener("click", (event) =>
    goTo(windowAt(byId("overview"), night, event)),
  );
  new ResizeObserver(showAll).observe(byId("traces-frame"));
  window.addEventListener("beforeunload", (event) => {
    if (decisions.waiting.length > 0) event.preventDefault();
  });
  spectrogram.addEventListener("load", showAllButSignals);
  spectrogram.src = "spectrogram.png";
}

try {
  night = await (await ask("description")).json();
  decisions = new Decisions(`${night.key} ${night.content}`, showAllButSignals, say);
  await decisions.start();
  setUp();
  const place = inStorage((storage) => storage.getItem(`vigilab place ${night.key}`));
  goTo(Number(place ?? decisions.state.standing.at(-1)?.window ?? 0));
} catch (error) {
  showFailure(error.message);
}
