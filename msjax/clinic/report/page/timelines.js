// The timelines of the trials, one above the other and on one scale.
import { CLASS_STYLES, classMark, classSwatch } from "msjax/class_styles";
import { data, hasSeveralRecordings, hasSeveralTrials, nearestTrial } from "msjax/data";
import { byId, html, scrollToViewer, svg } from "msjax/dom";
import {
  formatAsleep,
  formatClockTime,
  formatDuration,
  formatTrialTime,
  timeOriginName,
} from "msjax/format";
import { jumpTo, pageEnd, position } from "msjax/position";
import { epochsOf, eventsOf } from "msjax/review_state";

/** The seconds that may lie between two ticks of the axis. */
const TICK_STEPS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 432000];
const MAX_TICKS = 10;
/** In pixels, as `.events` and `.epochs` have them in `report.css`. */
const EVENT_BAND_HEIGHT = 20;
const EPOCH_BAND_HEIGHT = 24;
/** Even the shortest event stays visible. */
const MIN_MARK_PERCENT = 0.15;
/** The label of sleep onset needs this share of the longest timeline to stand left of its line. */
const ONSET_LABEL_SHARE = 0.09;
/** The width of the outline of the probability: `COLUMNS` in `drawing.py`. */
const PROBABILITY_COLUMNS = 1200;

/**
 * Return a timeline: its time span, its pictures, and the elements that are drawn again later.
 * @param {Recording} recording
 * @param {TimelinePictures} pictures
 */
function createTimeline(recording, pictures) {
  const trial = nearestTrial(recording, pictures.start, pictures.stop);
  // With several trials, a timeline shows its trial alone, though its pictures may span more.
  const start = hasSeveralTrials ? Math.max(trial.off, 0) : pictures.start;
  const stop = hasSeveralTrials ? trial.on : pictures.stop;
  return {
    recording,
    trial,
    pictures,
    start,
    stop,
    seconds: stop - start,
    eventBand: svg("svg", { class: "band" }),
    epochBand: svg("svg"),
    cursor: html("div", { class: "cursor" }),
  };
}

/** @typedef {ReturnType<typeof createTimeline>} Timeline */

const timelines = data.recordings.flatMap((recording) =>
  recording.timelines.map((pictures) => createTimeline(recording, pictures)),
);
const longestSeconds = Math.max(...timelines.map((timeline) => timeline.seconds));

/**
 * Return how far along a timeline a time lies, from 0 to 100.
 * @param {Timeline} timeline
 * @param {number} time
 */
function percentAlong(timeline, time) {
  return 100 * Math.min(1, Math.max(0, (time - timeline.start) / timeline.seconds));
}

/**
 * Make a mark with a tooltip for each event that overlaps a timeline.
 * @param {Timeline} timeline
 * @param {Mark[]} events
 */
function eventMarks(timeline, events) {
  return events
    .filter(({ onset, end }) => end > timeline.start && onset < timeline.stop)
    .map(({ kind, onset, end }) => {
      const left = percentAlong(timeline, onset);
      const width = Math.max(percentAlong(timeline, end) - left, MIN_MARK_PERCENT);
      const mark = classMark(kind, {
        x: `${left}%`,
        width: `${width}%`,
        y: 0,
        height: EVENT_BAND_HEIGHT,
      });
      const time = formatTrialTime(timeline.trial, onset, 1);
      mark.append(svg("title", {}, `${kind} at ${time}, ${formatDuration(end - onset)}`));
      return mark;
    });
}

/**
 * Make a rectangle across an epoch, which is as high as some seconds are of a whole epoch.
 * @param {Timeline} timeline
 * @param {Epoch} epoch
 * @param {string} className
 * @param {number} seconds
 */
function epochRectangle(timeline, epoch, className, seconds) {
  const left = percentAlong(timeline, epoch.start);
  const width = percentAlong(timeline, epoch.stop) - left;
  const height = Math.max(1, (EPOCH_BAND_HEIGHT * seconds) / timeline.trial.epoch);
  const y = EPOCH_BAND_HEIGHT - height;
  return svg("rect", { class: className, x: `${left}%`, width: `${width}%`, y, height });
}

/**
 * Make an epoch's bar of its seconds asleep, before a pale one of those that a review may accept.
 * @param {Timeline} timeline
 * @param {Epoch} epoch
 */
function epochBar(timeline, epoch) {
  return svg(
    "g",
    {},
    epochRectangle(timeline, epoch, "possible", epoch.possible),
    epoch.asleep > 0 && epochRectangle(timeline, epoch, "asleep", epoch.asleep),
    svg("title", {}, `Epoch ${epoch.number}: ${formatAsleep(epoch)}`),
  );
}

/**
 * Make the line and the label that mark sleep onset.
 * @param {Timeline} timeline
 * @param {number} time
 */
function sleepOnsetMark(timeline, time) {
  const x = `${percentAlong(timeline, time)}%`;
  const hasRoomOnLeft = time - timeline.start >= ONSET_LABEL_SHARE * longestSeconds;
  const dx = hasRoomOnLeft ? -4 : 4;
  const anchor = hasRoomOnLeft ? "end" : "start";
  return [
    svg("line", { class: "onset", x1: x, x2: x, y1: 0, y2: EPOCH_BAND_HEIGHT }),
    svg("text", { class: "clear", x, dx, y: 10, "text-anchor": anchor }, "sleep onset"),
  ];
}

/**
 * Make the band of epochs: their bars, the line at half asleep, sleep onset and those in doubt.
 * @param {Timeline} timeline
 */
function epochBandContent(timeline) {
  const { epochs, onsetEpoch, toReview } = epochsOf(timeline.trial);
  /** @type {SVGElement[]} */
  const elements = epochs
    .filter((epoch) => epoch.possible)
    .map((epoch) => epochBar(timeline, epoch));
  const y = EPOCH_BAND_HEIGHT / 2;
  elements.push(svg("line", { class: "half", x1: 0, x2: "100%", y1: y, y2: y }));
  for (const epoch of toReview) {
    elements.push(epochRectangle(timeline, epoch, "doubt", timeline.trial.epoch));
  }
  if (onsetEpoch) elements.push(...sleepOnsetMark(timeline, onsetEpoch.start));
  return elements;
}

/**
 * Make a timeline's axis, with ticks at round times from lights-off.
 * @param {Timeline} timeline
 */
function timeAxis(timeline) {
  const { trial, start, stop } = timeline;
  const step =
    TICK_STEPS.find((seconds) => longestSeconds / seconds <= MAX_TICKS) ?? longestSeconds;
  const firstTick = trial.off + step * Math.ceil((start - trial.off) / step);
  const axis = html("div", { class: "axis" });
  for (let time = firstTick; time <= stop; time += step) {
    const style = `left: ${percentAlong(timeline, time)}%`;
    axis.append(html("span", { style }, formatTrialTime(trial, time)));
  }
  return axis;
}

/**
 * Return the rows of a timeline from the top, each with its CSS class, title and content.
 * @param {Timeline} timeline
 */
function timelineRows(timeline) {
  const { recording, pictures } = timeline;
  // The pictures are stretched and shifted, so that the row shows the timeline's part of them.
  const percentPerSecond = 100 / timeline.seconds;
  const width = percentPerSecond * (pictures.stop - pictures.start);
  const shift = percentPerSecond * (pictures.start - timeline.start);
  const style = `width: ${width}%; margin-left: ${shift}%`;

  /** @type {{className: string, title: string, content: Element}[]} */
  const rows = [
    {
      className: "spectrogram",
      title: `${recording.role}, 0-${data.topHz} Hz`,
      content: html("img", { src: pictures.spectrogram, alt: "Spectrogram of the EEG", style }),
    },
  ];
  if (pictures.probability) {
    const outline = svg("polygon", { points: pictures.probability, fill: CLASS_STYLES.MSE.fill });
    const viewBox = `0 0 ${PROBABILITY_COLUMNS} 1`;
    const content = svg("svg", { viewBox, preserveAspectRatio: "none", style }, outline);
    rows.push({ className: "probability", title: "MSE probability", content });
  }
  rows.push({ className: "events", title: "Episodes", content: timeline.eventBand });
  if (recording.expert) {
    const content = svg("svg", { class: "band" }, ...eventMarks(timeline, recording.expert));
    rows.push({ className: "events", title: recording.expertTitle ?? "", content });
  }
  rows.push({ className: "epochs", title: "Asleep, by epoch", content: timeline.epochBand });
  return rows;
}

/**
 * Make a timeline's plot from its rows. A click on it shows that time in the viewer.
 * @param {Timeline} timeline
 * @param {ReturnType<typeof timelineRows>} rows
 */
function timelinePlot(timeline, rows) {
  const { recording, trial, start, stop, seconds } = timeline;
  const lightsLines = [trial.off, trial.on]
    .filter((time) => time > start && time < stop)
    .map((time) =>
      html("div", { class: "switch", style: `left: ${percentAlong(timeline, time)}%` }),
    );
  const plot = html(
    "div",
    { class: "plot", style: `width: ${(100 * seconds) / longestSeconds}%` },
    ...rows.map(({ className, content }) => html("div", { class: `row ${className}` }, content)),
    ...lightsLines,
    timeline.cursor,
    timeAxis(timeline),
  );
  plot.addEventListener("click", (event) => {
    const box = plot.getBoundingClientRect();
    const time = start + ((event.clientX - box.left) / box.width) * seconds;
    jumpTo(recording, Math.round(time - position.seconds / 2));
    scrollToViewer();
  });
  return plot;
}

/**
 * Make the heading that names a timeline's trial, its file and its clock time.
 * @param {Timeline} timeline
 */
function timelineHeading({ recording, trial }) {
  const clock = formatClockTime(recording, trial.off);
  const details = [];
  if (hasSeveralRecordings) details.push(recording.name);
  if (clock) details.push(`${timeOriginName(recording)} at ${clock} by the clock`);
  return html(
    "h3",
    {},
    `Trial ${trial.number} `,
    html("span", { class: "note" }, details.join(", ")),
  );
}

/**
 * Make a timeline's whole element: its heading, the titles of its rows, and its plot.
 * @param {Timeline} timeline
 */
function timelineElement(timeline) {
  const rows = timelineRows(timeline);
  const titles = rows.map(({ className, title }) => html("div", { class: className }, title));
  const axisTitle = html("div", { class: "note" }, `From ${timeOriginName(timeline.recording)}`);
  return html(
    "div",
    { class: hasSeveralTrials ? "timeline several" : "timeline" },
    hasSeveralTrials && timelineHeading(timeline),
    html("div", { class: "labels" }, ...titles, axisTitle),
    html("div", {}, timelinePlot(timeline, rows)),
  );
}

/** Add the timelines and their legend to the page. `drawBands` fills in what edits can change. */
export function buildTimelines() {
  byId("timelines").append(...timelines.map(timelineElement));
  const hasUncertain = data.recordings.some(({ expert }) =>
    expert?.some((row) => row.kind === "uncertain"),
  );
  for (const kind of /** @type {Kind[]} */ (Object.keys(CLASS_STYLES))) {
    if (kind === "uncertain" && !hasUncertain) continue;
    byId("legend").append(html("span", {}, classSwatch(kind), CLASS_STYLES[kind].legend));
  }
  const swatch = (/** @type {string} */ className) =>
    svg(
      "svg",
      { class: "swatch" },
      svg("rect", { class: className, width: "100%", height: "100%" }),
    );
  byId("legend").append(html("span", {}, swatch("doubt"), "epoch in doubt"));
  if (data.recordings.some(({ confident }) => confident)) {
    byId("legend").append(html("span", {}, swatch("possible"), "asleep if accepted"));
  }
}

/** Draw the events and the epochs of every timeline, with the edits so far. */
export function drawBands() {
  for (const timeline of timelines) {
    timeline.eventBand.replaceChildren(...eventMarks(timeline, eventsOf(timeline.recording)));
    timeline.epochBand.replaceChildren(...epochBandContent(timeline));
  }
}

/** Frame the part of the timelines that the viewer shows. */
export function drawCursor() {
  for (const timeline of timelines) {
    const left = percentAlong(timeline, position.start);
    const width = percentAlong(timeline, pageEnd()) - left;
    timeline.cursor.hidden = timeline.recording !== position.recording || !width;
    Object.assign(timeline.cursor.style, { left: `${left}%`, width: `${width}%` });
  }
}
