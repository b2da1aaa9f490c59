// Small helpers of both pages. All text goes into the page as text, never as HTML.

export const byId = (id) => document.getElementById(id);

/** Make an element with these properties, and with children that are elements or texts. */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function tableRow(...cells) {
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
}

export function showWarnings(texts) {
  byId("warnings").replaceChildren(
    ...texts.map((text) => element("p", { className: "warning" }, text)),
  );
}

/** Show a text in the red banner, or hide the banner if the text is empty. */
export function showFailure(text) {
  Object.assign(byId("failure"), { textContent: text, hidden: !text });
}

/** Return "12 of 822 (1%)". The share is rounded down, so that 100% means all. */
export function shareText(count, total) {
  const percent = total ? Math.floor((100 * count) / total) : 0;
  return `${count.toLocaleString("en")} of ${total.toLocaleString("en")} (${percent}%)`;
}

/** Return seconds as "23:58:30". With `isClock`, the hours begin again at midnight. */
export function timeText(seconds, isClock) {
  const hours = Math.floor(seconds / 3600);
  const parts = [
    isClock ? hours % 24 : hours,
    Math.floor(seconds / 60) % 60,
    Math.floor(seconds) % 60,
  ];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

const PATIENCE_MS = 60_000;
const RESTARTED = "The server was started again. Open the new address that it printed.";

/** Fetch from the server. Any failure throws an Error for the user, with the `status` if any. */
export async function ask(address, options = {}) {
  let response;
  try {
    response = await fetch(address, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  } catch {
    throw new Error(
      "The server does not answer. Start vigilab review again, and open its address.",
    );
  }
  if (!response.ok) {
    const isOurs = response.headers.get("Content-Type")?.startsWith("text/plain");
    const text = isOurs ? await response.text() : `The server failed (${response.status}).`;
    throw Object.assign(new Error(response.status === 403 ? RESTARTED : text), {
      status: response.status,
    });
  }
  return response;
}

/** Size a canvas to its place on the page, and return its cleared context in CSS pixels. */
export function clearedCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = window.devicePixelRatio;
  canvas.width = width * scale;
  canvas.height = height * scale;
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  return { context, width, height };
}
