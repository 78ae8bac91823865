// Draws an episode's signals under its row when the row is clicked.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const rows = [...document.querySelectorAll("tr.episode")];
const WIDTH = 1040, LEFT = 10, RIGHT = 80, TOP = 36, SCALE_MICROVOLTS = 50;

function add(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function microvolts(trace) {
  const bytes = Uint8Array.from(atob(trace.tenths), (letter) => letter.charCodeAt(0));
  const view = new DataView(bytes.buffer);
  return Array.from({ length: bytes.length / 2 }, (_, i) => view.getInt16(2 * i, true) / 10);
}

function draw(cell, trace) {
  const values = microvolts(trace), count = values.length / data.labels.length;
  const lane = data.labels.length > 4 ? 48 : 84, perMicrovolt = lane / 170;
  const bottom = TOP + lane * data.labels.length, seconds = count / trace.rate;
  const perSecond = (WIDTH - LEFT - RIGHT) / seconds;
  const x = (time) => LEFT + Math.min(Math.max(time - trace.start, 0), seconds) * perSecond;
  const svg = add(cell, "svg", { viewBox: `0 0 ${WIDTH} ${bottom + 22}`, role: "img" });

  [["model", data.events], ["labels", data.expert]].forEach(([name, events], level) => {
    if (!events) return;
    add(svg, "text", { x: WIDTH - RIGHT + 8, y: 13 + 15 * level }, name);
    for (const [onset, end, kind] of events.filter(([onset, end]) => x(end) > x(onset))) {
      const box = { x: x(onset), width: x(end) - x(onset), fill: data.colours[kind] };
      add(add(svg, "rect", { ...box, y: 4 + 15 * level, height: 10 }), "title", {}, kind);
      if (level === 0) add(svg, "rect", { ...box, y: TOP, height: bottom - TOP, opacity: 0.09 });
    }
  });
  for (let time = Math.ceil(trace.start); time <= trace.start + seconds; time++) {
    add(svg, "line", { x1: x(time), x2: x(time), y1: TOP, y2: bottom, stroke: "#e0e3e7" });
    if (time % (seconds > 20 ? 5 : 2) === 0) {
      add(svg, "text", { x: x(time), y: bottom + 15, "text-anchor": "middle" }, `${time} s`);
    }
  }
  data.labels.forEach((label, channel) => {
    const middle = TOP + lane * (channel + 0.5);
    const points = values.slice(channel * count, (channel + 1) * count).map((value, i) =>
      `${x(trace.start + i / trace.rate).toFixed(1)},${(middle + value * perMicrovolt).toFixed(1)}`);
    add(svg, "polyline", { points: points.join(" ") });
    add(svg, "text", { x: LEFT + 3, y: middle - lane / 2 + 12, fill: "#1f4fd8" }, label);
  });

  const barX = WIDTH - RIGHT + 10, barHeight = SCALE_MICROVOLTS * perMicrovolt, barY = bottom - 22;
  const path = `M${barX},${barY - barHeight} v${barHeight} m0,0 M${x(Infinity)},${bottom - 2} h${-perSecond}`;
  add(svg, "path", { d: path, stroke: "#1b1f24", "stroke-width": 2, fill: "none" });
  add(svg, "text", { x: barX + 5, y: barY - barHeight / 2 + 4 }, `${SCALE_MICROVOLTS} µV`);
  add(svg, "text", { x: barX - 2, y: TOP + 16, fill: "#555e68" }, "negative up");
  add(svg, "text", { x: barX - 4, y: bottom + 2 }, "1 s");
}

function isOpen(row) {
  return row.getAttribute("aria-expanded") === "true";
}

function show(index, open) {
  const row = rows[index];
  if (open === isOpen(row)) return;
  row.setAttribute("aria-expanded", open);
  if (!open) return row.nextElementSibling.remove();
  const below = document.createElement("tr"), cell = below.insertCell();
  below.className = "trace";
  cell.colSpan = row.cells.length;
  row.after(below);
  if (data.traces[index]) draw(cell, data.traces[index]);
  else cell.textContent = "The page has no room for this signal. Open the annotations in an EDF viewer.";
}

rows.forEach((row, index) => {
  row.addEventListener("click", () => show(index, !isOpen(row)));
  row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
});
for (const mark of document.querySelectorAll("[data-episode]")) {
  mark.addEventListener("click", () => {
    show(mark.dataset.episode, true);
    rows[mark.dataset.episode].scrollIntoView({ block: "center" });
  });
}
document.getElementById("toggle-all")?.addEventListener("click", (event) => {
  const open = event.target.textContent === "Open all";
  rows.forEach((_, index) => show(index, open));
  event.target.textContent = open ? "Close all" : "Open all";
});
