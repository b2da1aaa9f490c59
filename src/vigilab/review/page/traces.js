// One window's signals: fetching them ahead of need, and drawing them.

import { ask, clearedCanvas } from "./page.js";

const KEPT_WINDOWS = 24;
const LEFT = 8;
const BOTTOM = 16;
const SLOW_WAVE_UV = 75;
const COLOURS = { eeg: "#111", eog: "#005a8e", emg: "#7a3e00" };

const fetched = new Map();

/** Return a promise of a window's samples, with those of all traces one after another. */
export function samplesOf(window, { filters, notch }) {
  const address = `windows/${window}?filters=${filters ? "on" : "off"}&notch=${notch}`;
  const samples = fetched.get(address) ?? fetchSamples(address);
  fetched.delete(address);
  fetched.set(address, samples);
  if (fetched.size > KEPT_WINDOWS) fetched.delete(fetched.keys().next().value);
  return samples;
}

async function fetchSamples(address) {
  try {
    return new Float32Array(await (await ask(address)).arrayBuffer());
  } catch (error) {
    fetched.delete(address);
    throw error;
  }
}

/** Draw the traces that are not `hidden`, on a grid of seconds. Without samples, draw the grid. */
export function drawTraces(canvas, night, samples, { gain, negativeUp, hidden }) {
  const { context, width, height } = clearedCanvas(canvas);
  const plot = { left: LEFT, width: width - 2 * LEFT, height: height - BOTTOM };
  drawGrid(context, plot, night.window_s);
  if (!samples) return;
  const nShown = night.traces.length - hidden.size;
  const laneHeight = plot.height / Math.max(nShown, 2);
  let middle = (plot.height - laneHeight * (nShown - 1)) / 2;
  let first = 0;
  night.traces.forEach((trace, index) => {
    const values = samples.subarray(first, first + trace.samples);
    first += trace.samples;
    if (hidden.has(index)) return;
    const pixelsPerUnit = (gain * laneHeight) / 2 / trace.half_lane;
    drawRuler(context, plot, trace, middle, pixelsPerUnit);
    // An envelope is a size, so more is always up.
    const down = negativeUp && !trace.is_envelope ? pixelsPerUnit : -pixelsPerUnit;
    context.strokeStyle = COLOURS[trace.kind] ?? "#444";
    drawLine(context, plot, values, (value) => middle + down * value);
    drawTitle(context, plot, trace, middle - laneHeight / 2 + 9);
    middle += laneHeight;
  });
}

function drawGrid(context, plot, seconds) {
  context.textAlign = "center";
  for (let second = 0; second <= seconds; second++) {
    const x = Math.round(plot.left + (plot.width * second) / seconds);
    context.fillStyle = second % 5 ? "#e6eaef" : "#b8c0cc";
    context.fillRect(x, 0, 1, plot.height);
    context.fillStyle = "#515c6b";
    if (second % 5 === 0 && second < seconds)
      context.fillText(`${second} s`, x + 4, plot.height + 9);
  }
}

/** Draw two lines that are 75 µV apart around an EEG, and a bar of 50 µV beside other signals. */
function drawRuler(context, plot, trace, middle, pixelsPerUnit) {
  if (!trace.has_microvolts) return;
  const right = plot.left + plot.width;
  const microvolts = trace.kind === "eeg" ? SLOW_WAVE_UV : 50;
  const half = (microvolts / 2) * pixelsPerUnit;
  context.fillStyle = "#d55e00";
  context.fillRect(right - 2, middle - half, 2, 2 * half);
  context.textAlign = "right";
  context.fillText(`${microvolts} µV`, right - 5, middle - half - 7);
  if (trace.kind !== "eeg") return;
  context.fillStyle = "#d55e0080";
  for (const y of [middle - half, middle + half])
    context.fillRect(plot.left, y - 0.5, plot.width, 1);
}

function drawTitle(context, plot, trace, y) {
  let title = trace.name;
  if (trace.is_envelope) title += ` (an envelope at ${trace.rate} Hz)`;
  else if (!trace.has_microvolts) title += " (no known microvolts: scaled to fit)";
  context.textAlign = "left";
  context.fillStyle = "#ffffffd0";
  context.fillRect(plot.left + 2, y - 8, context.measureText(title).width + 4, 16);
  context.fillStyle = COLOURS[trace.kind] ?? "#444";
  context.fillText(title, plot.left + 4, y);
}

/** Draw each pixel's lowest and highest sample, which loses no peak. A missing sample is a gap. */
function drawLine(context, plot, values, yOf) {
  const step = Math.max(1, Math.floor(values.length / (plot.width * window.devicePixelRatio)));
  context.beginPath();
  let isJoined = false;
  for (let first = 0; first < values.length; first += step) {
    let low = first;
    let high = first;
    for (let i = first + 1; i < Math.min(first + step, values.length); i++) {
      if (values[i] < values[low]) low = i;
      if (values[i] > values[high]) high = i;
    }
    for (const i of low === high ? [low] : [Math.min(low, high), Math.max(low, high)]) {
      const isThere = !Number.isNaN(values[i]);
      const x = plot.left + (plot.width * i) / values.length;
      if (isThere && isJoined) context.lineTo(x, yOf(values[i]));
      else if (isThere) context.moveTo(x, yOf(values[i]));
      isJoined = isThere;
    }
  }
  context.lineJoin = "bevel";
  // A line of one device pixel is drawn many times faster than a wider one.
  context.lineWidth = 1 / window.devicePixelRatio;
  context.stroke();
}
