// The whole night on one time axis: the hypnogram, the doubt and the spectrogram.

import { clearedCanvas, timeText } from "./page.js";

const LEFT = 48;
const RIGHT = 8;
const HYPNOGRAM = { top: 4, height: 84 };
const DOUBT = { top: 92, height: 20 };
const SPECTROGRAM = { top: 116, height: 76 };
const TICK_STEPS_S = [60, 300, 900, 1800, 3600, 7200, 21_600, 86_400];
const LEAST_TICK_PX = 70;
const MODEL = "#0072b2";
const PERSON = "#009e73";

/** Return the window under a click. */
export function windowAt(canvas, night, event) {
  const share = (event.offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT);
  return Math.floor(share * night.onsets_s.length);
}

/**
 * Draw the overview. `shown` has the `current` window, each window's `stages` and `byPerson`, the
 * `lights`, and `isBlind`. The spectrogram is an image with a column for each window.
 */
export function drawOverview(canvas, night, spectrogram, shown) {
  const { context, width } = clearedCanvas(canvas);
  const count = night.onsets_s.length;
  const xOf = (window) => LEFT + ((width - LEFT - RIGHT) * window) / count;
  const xAt = (seconds) =>
    xOf(Math.min(Math.max((seconds - night.onsets_s[0]) / night.window_s, 0), count));

  context.fillStyle = "#f0e44260";
  const { lights_off_s: off, lights_on_s: on } = shown.lights;
  context.fillRect(xOf(0), HYPNOGRAM.top, xAt(off) - xOf(0), HYPNOGRAM.height);
  context.fillRect(xAt(on), HYPNOGRAM.top, xOf(count) - xAt(on), HYPNOGRAM.height);
  drawHypnogram(context, night, shown, xOf);
  if (!shown.isBlind) drawDoubt(context, night, shown, xOf);

  const { top, height } = SPECTROGRAM;
  if (spectrogram.naturalWidth)
    context.drawImage(spectrogram, LEFT, top, xOf(count) - LEFT, height);
  label(context, `${Math.round(night.top_hz)} Hz`, top + 6);
  label(context, "0", top + height - 6);
  drawTimes(context, night, xAt);

  context.fillStyle = "#b3261e";
  context.fillRect(xOf(shown.current + 0.5) - 1, 0, 2, top + height);
}

function drawHypnogram(context, night, { stages, byPerson }, xOf) {
  const rowHeight = HYPNOGRAM.height / night.rows.length;
  const yOf = (stage) => HYPNOGRAM.top + rowHeight * (night.rows.indexOf(stage) + 0.5);
  for (const stage of night.rows) label(context, stage, yOf(stage));
  context.beginPath();
  stages.forEach((stage, window) => {
    if (!night.rows.includes(stage)) return;
    if (night.rows.includes(stages[window - 1])) context.lineTo(xOf(window), yOf(stage));
    else context.moveTo(xOf(window), yOf(stage));
    context.lineTo(xOf(window + 1), yOf(stage));
  });
  context.strokeStyle = MODEL;
  context.stroke();
  context.fillStyle = PERSON;
  stages.forEach((stage, window) => {
    if (!byPerson[window] || !night.rows.includes(stage)) return;
    context.fillRect(xOf(window), yOf(stage) - 4, Math.max(xOf(1) - xOf(0), 2), 8);
  });
}

/** Draw the doubt of the windows that nobody has decided. */
function drawDoubt(context, night, { byPerson }, xOf) {
  label(context, "Doubt", DOUBT.top + DOUBT.height / 2);
  context.fillStyle = "#d55e00";
  night.doubt.forEach((doubt, window) => {
    if (byPerson[window]) return;
    context.fillRect(xOf(window), DOUBT.top + DOUBT.height, xOf(1) - xOf(0), -doubt * DOUBT.height);
  });
}

function drawTimes(context, night, xAt) {
  const clock = night.clock_s ?? 0;
  const first = night.onsets_s[0];
  const last = night.onsets_s.at(-1) + night.window_s;
  const pixelsPerSecond = (xAt(last) - xAt(first)) / (last - first);
  const step =
    TICK_STEPS_S.find((s) => s * pixelsPerSecond >= LEAST_TICK_PX) ?? TICK_STEPS_S.at(-1);
  const bottom = SPECTROGRAM.top + SPECTROGRAM.height;
  context.textAlign = "center";
  for (let time = Math.ceil((clock + first) / step) * step; time < clock + last; time += step) {
    const x = xAt(time - clock);
    context.fillRect(x, bottom, 1, 3);
    if (xAt(last) - x > 10)
      context.fillText(timeText(time, night.clock_s !== null).slice(0, -3), x, bottom + 11);
  }
}

function label(context, text, y) {
  context.fillStyle = "#515c6b";
  context.textAlign = "right";
  context.fillText(text, LEFT - 6, y);
}
