// Edits of these recordings that the browser holds from before the page was written again.
import { adopt, gaveWay, isPersons, wouldChange } from "msjax/adopting";
import { data } from "msjax/data";
import { byId, html, say } from "msjax/dom";
import { keysOf, recall, recallFormer } from "msjax/storage";
import { counted } from "msjax/words";
import { note, workOf, workText } from "msjax/work";

/** @param {Recording} recording */
function offersFor(recording) {
  const ours = workOf(recording);
  /** @type {(Work & {id: string})[]} */
  const held = keysOf(recording).filter((key) => key !== "seen" && data.recordings.every((each) => each.key !== key))
    .flatMap((key) => [recall(recording, key) ?? []].flat().map((work) => ({ ...work, id: `${key}:${work.editedAt}` })));
  /** @param {Work} work Saved as it is, in a file that this review goes on from. */
  const isIncluded = (work) => workText(work) === work.handedOver && ours.saves.includes(work.saves.at(-1) ?? "");
  const former = recallFormer(recording).map(({ episodes }, at) => ({
    id: `former:${at}`, editedAt: 0, comment: "", saves: [], method: "",
    rows: /** @type {Row[]} */ (episodes).map((row) => ({ ...row, comment: "" })),
  }));
  return [...held.filter((work) => work.editedAt && !isIncluded(work)), ...former]
    .filter((each) => !ours.answered.includes(each.id) && (each.comment || each.rows.some(isPersons)) && wouldChange(recording, each))
    .sort((a, b) => b.editedAt - a.editedAt);
}

/** The newest for each recording. Answering it brings up any older one. */
export function drawOffers() {
  byId("offers").replaceChildren(...data.recordings.flatMap((recording) => offersFor(recording).slice(0, 1).map((offer) => {
    const when = offer.editedAt ? `, from ${new Date(offer.editedAt).toLocaleString()}` : "";
    const take = () => say(`The earlier edits are in use.${gaveWay(adopt(recording, offer, offer.id))}`);
    const decline = () => note(recording, { answered: [...workOf(recording).answered, offer.id] });
    return html("p", { class: "flag", role: "alert" },
      `This browser holds earlier edits of ${recording.name} that are not in this report: ${counted(offer.rows.filter(isPersons).length, "episode")}${when}. `,
      html("button", { type: "button", click: take }, "Use them"), " ", html("button", { type: "button", click: decline }, "Leave them"));
  })));
}
