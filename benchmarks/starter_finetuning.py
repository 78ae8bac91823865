"""Fine-tune the starter on one reviewed day, with and without the time that nobody looked at.

    python benchmarks/starter_finetuning.py REAL... --scratch scratch-finetuning

REAL are the data folders that docs/starter.md describes. Each patient with light sleep gives a day
of four spliced trials, with short pieces of their N1 woven into the wake. The reviewer is
SIMULATED: it opens only the pages on which the model found an episode, and marks the truth there.
`msjax report` turns that review into tables, and the manual's command fine-tunes on them. Each
model then looks for short episodes in a recording made of the other half of that patient's signal.

docs/starter.md has the figures with the unseen time left out, as msjax does. With that time taken
for wake, two seeds found only 41 and 39 of the 96 episodes, with 20 and 24 false ones. At a
threshold of 0.31 they found 47 and 48, with 21 and 22.
"""

import argparse
import contextlib
import io
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from starter_onset import WAKE_MINUTES, cut_stage, score_lead, splice_trial

import msjax
from msjax.cli.main import main as run_command
from msjax.clinic.result_files import excerpt_for_review, row_as_json
from msjax.common.display import DisplayTable
from msjax.common.files import read_json, write_json
from msjax.common.labels import ReviewedEvent, true_runs
from msjax.data.recordings.edf_writer import write_edf

from real_people import RATE, StagedLead, list_split, read_staged_lead, silence_warnings

SEEDS = (0, 1)
SETTINGS = {"training.steps": 300, "training.decay_steps": 300, "training.learning_rate": 0.001}
EPISODE_SECONDS = (3, 10)
SECONDS_APART_IN_DAY = 200
SECONDS_APART_IN_TEST = 60
TEST_MINUTES = 48
PAGE_SAMPLES = 30 * RATE
FADE_SAMPLES = RATE // 4


def split_in_halves(staged: StagedLead) -> tuple[StagedLead, StagedLead]:
    """Return the first half of each of a patient's stages, and the second half."""
    is_first = np.zeros(len(staged.stages), bool)
    for label in np.unique(staged.stages):
        positions = np.flatnonzero(staged.stages == label)
        is_first[positions[: len(positions) // 2]] = True
    first, second = (
        StagedLead(staged.lead[mask], staged.stages[mask]) for mask in (is_first, ~is_first)
    )
    return first, second


def weave_episodes(
    wake: np.ndarray, staged: StagedLead, seconds_apart: int, rng: np.random.Generator
) -> np.ndarray:
    """Fade a short piece of N1 into `wake` at intervals, in place. Return a mask of the pieces."""
    light_sleep = staged.samples_in("N1")
    is_asleep = np.zeros(len(wake), bool)
    for slot in range(len(wake) // (seconds_apart * RATE)):
        start = round((slot + rng.uniform(0.3, 0.6)) * seconds_apart * RATE)
        length = round(rng.uniform(*EPISODE_SECONDS) * RATE)
        source = rng.integers(len(light_sleep) - length)
        from_edge = np.minimum(np.arange(length), np.arange(length)[::-1])
        angle = np.pi / 2 * np.minimum(from_edge / FADE_SAMPLES, 1)
        place = slice(start, start + length)
        wake[place] *= np.cos(angle)
        wake[place] += np.sin(angle) * light_sleep[source : source + length]
        is_asleep[place] = True
    return is_asleep


def simulate_review(scoring: msjax.Scoring, is_asleep: np.ndarray) -> dict[str, Any]:
    """Return the rows, and the time seen and unseen, after marking the pages with episodes."""
    episodes = [event for event in scoring.events() if event.trial_type != "unscorable"]
    is_seen = np.zeros(len(is_asleep), bool)
    for event in episodes:
        first_page = int(event.onset * RATE // PAGE_SAMPLES)
        last_page = int((event.end * RATE - 1) // PAGE_SAMPLES)
        is_seen[first_page * PAGE_SAMPLES : (last_page + 1) * PAGE_SAMPLES] = True
    rows = [ReviewedEvent(**vars(event), review="rejected") for event in episodes]
    for start, stop in (true_runs(is_asleep & is_seen) / RATE).tolist():
        rows.append(ReviewedEvent(start, stop - start, "MSE", review="added"))
    return {
        "rows": [row_as_json(row) for row in rows],
        "seen": (true_runs(is_seen) / RATE).tolist(),
        "unseen": (true_runs(~is_seen) / RATE).tolist(),
    }


def make_reviewed_day(
    model: msjax.Model, staged: StagedLead, folder: Path, rng: np.random.Generator
) -> tuple[Path, float]:
    """Splice, score, review and report a day. Return its data folder, and the share seen."""
    day, out = folder / "day", folder / "out"
    day.mkdir(parents=True)
    reviews = []
    for number, minutes in enumerate(WAKE_MINUTES, start=1):
        lead = splice_trial(staged, minutes, rng).lead
        awake = slice(0, minutes * 60 * RATE)
        is_asleep = np.ones(len(lead), bool)
        is_asleep[awake] = weave_episodes(lead[awake], staged, SECONDS_APART_IN_DAY, rng)
        path = day / f"trial{number}.edf"
        write_edf(path, [], start=None, equipment="spliced", signals={"O1-M2": lead}, rate=RATE)
        scoring = model.score(msjax.read_recording(path))
        msjax.write_report(scoring, out)
        summary = read_json(out / f"{path.stem}.summary.json")
        reviews.append(
            {
                "name": path.stem,
                "identity": summary["signal_sha256"],
                "scoring": excerpt_for_review(summary),
                "saves": ["simulated"],
                "comment": "",
                **simulate_review(scoring, is_asleep),
            }
        )
    saved = folder / "day.review.json"
    write_json(saved, {"kind": "msjax review", "name": "day", "recordings": reviews})
    with contextlib.redirect_stdout(io.StringIO()):
        if run_command(["report", str(day), "--events", str(saved), "--out", str(out)]):
            raise SystemExit("The review could not be reported.")
    for table in out.glob("*.events.tsv"):
        shutil.copy(table, day)
    seen = sum(stop - start for review in reviews for start, stop in review["seen"])
    return day, seen / sum(review["scoring"]["duration_s"] for review in reviews)


def copy_without_unseen_rows(day: Path, copy: Path) -> Path:
    """Copy a reviewed day without its tables' `unseen` rows, so that their time is wake."""
    shutil.copytree(day, copy)
    removed = 0
    for table in copy.glob("*.events.tsv"):
        lines = table.read_text("utf-8").splitlines(keepends=True)
        kept = [line for line in lines if "\tunseen\t" not in line]
        table.write_text("".join(kept), "utf-8")
        removed += len(lines) - len(kept)
    assert removed, "the tables mark no time as unseen, so there is nothing to compare"
    return copy


def count_episodes(events: Sequence[msjax.Event], is_asleep: np.ndarray) -> tuple[int, int]:
    """Count the true episodes that MSE or sleep overlaps, and the events that overlap none."""
    is_called = np.zeros(len(is_asleep), bool)
    for event in events:
        if event.trial_type in ("MSE", "sleep"):
            is_called[round(event.onset * RATE) : round(event.end * RATE)] = True
    found = sum(is_called[start:stop].any() for start, stop in true_runs(is_asleep))
    false = sum(not is_asleep[start:stop].any() for start, stop in true_runs(is_called))
    return int(found), false


def measure_patient(
    starter: msjax.Model, staged: StagedLead, folder: Path, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return each model's found and false episodes, by default and at the starter's threshold.

    The values are (seeds, 4). The starter has the same row for each seed.
    """
    reviewed_half, test_half = split_in_halves(staged)
    day, share_seen = make_reviewed_day(starter, reviewed_half, folder, rng)
    print(f"{folder.name}: the simulated reviewer saw {share_seen:.0%} of the day", flush=True)
    test_lead = cut_stage(test_half, "W", TEST_MINUTES, rng)
    is_asleep = weave_episodes(test_lead, test_half, SECONDS_APART_IN_TEST, rng)

    def measure(model: msjax.Model) -> list[int]:
        scoring = score_lead(model, test_lead)
        by_default = count_episodes(scoring.events(), is_asleep)
        return [
            *by_default,
            *count_episodes(scoring.events(threshold=starter.threshold), is_asleep),
        ]

    def fine_tune(data: Path, seed: int) -> msjax.Model:
        settings = SETTINGS | {"training.seed": seed}
        return msjax.train("starter_2", data, f"{data}-run{seed}", init=starter, settings=settings)

    all_as_wake = copy_without_unseen_rows(day, folder / "all-as-wake")
    return {
        "Before": np.array([measure(starter)] * len(SEEDS)),
        "Unseen time as wake": np.array([measure(fine_tune(all_as_wake, seed)) for seed in SEEDS]),
        "Unseen time left out": np.array([measure(fine_tune(day, seed)) for seed in SEEDS]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", type=Path, nargs="+", help="data folders of real people")
    parser.add_argument(
        "--scratch", type=Path, required=True, help="a new folder for data and runs"
    )
    options = parser.parse_args()
    silence_warnings()
    starter = msjax.load_model("starter")
    rng = np.random.default_rng(0)
    by_patient = []
    for entry in (*list_split(options.real, "train"), *list_split(options.real, "test")):
        staged = read_staged_lead(entry)
        if len(staged.samples_in("N1")):
            by_patient.append(measure_patient(starter, staged, options.scratch / entry.name, rng))

    episodes = len(by_patient) * TEST_MINUTES * 60 // SECONDS_APART_IN_TEST
    header = [
        "Each seed",
        f"Found, of {episodes}",
        "False",
        f"Found at {starter.threshold}",
        "False",
    ]
    rows = []
    for name in by_patient[0]:
        totals = sum(figures[name] for figures in by_patient)
        rows.append([name, *(", ".join(map(str, column)) for column in np.transpose(totals))])
    print(DisplayTable(header, rows))


if __name__ == "__main__":
    main()
