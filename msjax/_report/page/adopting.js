// Taking on a review from elsewhere: a saved file, or what the browser holds of another scoring.
import { edit, rowText, workOf, workText, written } from "msjax/work";

/** @typedef {{rows: Row[], comment: string, saves: string[], method: string}} Theirs */

/** @param {Row} row */
export const isPersons = (row) => row.review !== "unreviewed" || Boolean(row.comment);

/** @param {Row[]} rows @param {Row[]} others */
const clearOf = (rows, others) => rows.filter((row) => others.every((e) => e.end <= row.onset || row.end <= e.onset));

/**
 * Their judgements, then those made on this page that do not clash, then the model's other rows.
 * @param {Recording} recording @param {Theirs} theirs
 */
function combined(recording, theirs) {
  const ours = workOf(recording), isSameScoring = theirs.method === ours.method;
  const asWritten = new Set(isSameScoring ? recording.events.map(rowText) : []);
  const own = ours.rows.filter((row) => isPersons(row) && !asWritten.has(rowText(row)));
  const judged = theirs.rows.filter(isPersons), kept = clearOf(own, judged);
  const rest = clearOf((isSameScoring ? theirs : ours).rows.filter((row) => !isPersons(row)), [...judged, ...kept]);
  const rows = [...judged, ...kept, ...rest].sort((a, b) => a.onset - b.onset).map((row, id) => ({ ...row, id }));
  const comments = [theirs.comment, ours.comment === written(recording).comment && isSameScoring ? "" : ours.comment];
  const all = new Set(rows.map(rowText));
  return { rows, comment: [...new Set(comments)].filter(Boolean).join("; "), replaced: ours.rows.filter((row) => isPersons(row) && !all.has(rowText(row))).length };
}

/** @param {Recording} recording @param {Theirs} theirs */
export const wouldChange = (recording, theirs) => workText(combined(recording, theirs)) !== workText(workOf(recording));

/** Returns how many of the judgements here gave way. @param {Recording} recording @param {Theirs} theirs @param {string} source */
export function adopt(recording, theirs, source) {
  const { rows, comment, replaced } = combined(recording, theirs), ours = workOf(recording);
  // A review whose judgements have all stayed is one that this goes on from.
  const saves = [...new Set([...(replaced ? [] : ours.saves), ...theirs.saves])];
  edit(recording, { rows, comment, saves, answered: [...ours.answered, source] });
  return replaced;
}

/** @param {number} replaced */
export const gaveWay = (replaced) => (replaced ? ` It replaced ${replaced} of the judgements here; Undo brings them back.` : "");
