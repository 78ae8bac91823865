// The quick way to a final latency: step through the epochs in doubt, and call each wake or sleep.
import { hasSeveralTrials, nearestTrial, trials } from "msjax/data";
import { showNotice } from "msjax/dom";
import { makeEpochSleep, makeEpochWake } from "msjax/epoch_edits";
import { LONG_PAGE_SECONDS, moveTo, pageEnd, position } from "msjax/position";
import { NO_EPISODE, epochsOf, whenUndone } from "msjax/review_state";

/** @typedef {{trial: NumberedTrial, epoch: Epoch}} LocatedEpoch */

/** An epoch that reaches no further than this beyond the page is wholly in sight. */
const TOLERANCE_SECONDS = 0.001;

/**
 * The epoch to which a command here last moved the viewer, and where the page then began.
 * @type {LocatedEpoch & {pageStart: number, isStepping: boolean} | null}
 */
let lastShown = null;

/** Return a function that puts the stepping through epochs back to where it is now. */
export function checkpointStepping() {
  const before = lastShown;
  return () => {
    lastShown = before;
  };
}

/** Return the epoch that a command here showed, unless the viewer has moved since. */
function epochStillShown() {
  const isThere =
    lastShown?.trial.recording === position.recording && lastShown.pageStart === position.start;
  return isThere ? lastShown : null;
}

/**
 * Show an epoch on a long page.
 * @param {LocatedEpoch} located
 * @param {boolean} isStepping It is shown for being in doubt, so the next such epoch follows.
 */
function showEpoch({ trial, epoch }, isStepping) {
  const { recording } = trial;
  moveTo({ recording, start: epoch.start, seconds: LONG_PAGE_SECONDS, selectedId: NO_EPISODE });
  lastShown = { trial, epoch, pageStart: position.start, isStepping };
}

/**
 * Return the name of an epoch, such as `Epoch 14 of trial 2`.
 * @param {LocatedEpoch} located
 */
function nameOf({ trial, epoch }) {
  return `Epoch ${epoch.number}${hasSeveralTrials ? ` of trial ${trial.number}` : ""}`;
}

/** Show the next epoch in doubt or, after the last, the first. Return what to tell the reader. */
function stepToEpochInDoubt() {
  const inDoubt = trials.flatMap((trial) =>
    epochsOf(trial).toReview.map((epoch) => ({ trial, epoch })),
  );
  if (inDoubt.length === 0) {
    return "No epoch is in doubt. To find sleep that the model missed, page through each trial.";
  }
  const shown = epochStillShown();
  const here = shown?.trial ?? nearestTrial(position.recording, position.start, pageEnd());
  const isAhead = (/** @type {LocatedEpoch} */ { trial, epoch }) => {
    if (trial !== here) return trial.number > here.number;
    return shown?.isStepping ? epoch.number > shown.epoch.number : epoch.stop > position.start;
  };
  const next = inDoubt.find(isAhead) ?? inDoubt[0];
  showEpoch(next, true);
  return `${nameOf(next)} is in doubt (${inDoubt.length} in all): wake (w) or sleep (q)?`;
}

/** Show the next epoch that is in doubt. Asking again skips it. */
export function goToEpochInDoubt() {
  showNotice(stepToEpochInDoubt());
}

/**
 * Return the epoch that a command here showed or else that in the middle of the page, if any.
 * @returns {LocatedEpoch | null}
 */
function epochInViewer() {
  const shown = epochStillShown();
  if (shown) return shown;
  const middle = (position.start + Math.min(pageEnd(), position.recording.duration)) / 2;
  const trial = nearestTrial(position.recording, middle, middle);
  const epoch = epochsOf(trial).epochs.find(({ start, stop }) => start <= middle && middle < stop);
  return epoch ? { trial, epoch } : null;
}

/**
 * Return whether the viewer shows all of an epoch, or as much of it as a long page can.
 * @param {Epoch} epoch
 */
function isWhollyInSight(epoch) {
  const start = Math.max(epoch.start, 0);
  const stop = Math.min(epoch.stop, start + LONG_PAGE_SECONDS, position.recording.duration);
  return position.start <= start + TOLERANCE_SECONDS && stop <= pageEnd() + TOLERANCE_SECONDS;
}

/**
 * Show the epoch after one, and return what to tell the reader.
 * @param {LocatedEpoch} located
 */
function stepToNextEpoch({ trial, epoch }) {
  // Epochs are numbered from 1, so one's number is the index of the next.
  const next = epochsOf(trial).epochs.at(epoch.number);
  if (!next) return "It is the trial's last.";
  showEpoch({ trial, epoch: next }, false);
  return "";
}

/**
 * Call the epoch in the viewer wake or sleep, and go on.
 *
 * Next comes an epoch in doubt if this one was shown as one, and otherwise the epoch after it.
 * @param {"wake" | "sleep"} verdict
 */
export function callEpoch(verdict) {
  const located = epochInViewer();
  if (!located) {
    showNotice("The middle of the page lies in no trial, and so in no epoch.");
    return;
  }
  const isStepping = epochStillShown()?.isStepping ?? false;
  const wasInSight = isWhollyInSight(located.epoch);
  showEpoch(located, isStepping);
  if (!wasInSight) {
    showNotice(`${nameOf(located)} is now wholly in sight. Press again to call it ${verdict}.`);
    return;
  }
  const makeEpoch = verdict === "wake" ? makeEpochWake : makeEpochSleep;
  makeEpoch(located.trial.recording, located.epoch);
  whenUndone(() => showEpoch(located, isStepping));
  const next = isStepping ? stepToEpochInDoubt() : stepToNextEpoch(located);
  showNotice(`${nameOf(located)} is called ${verdict}. ${next}`);
}
