"""The plan for a corpus that is too large for a device: what each part holds, and when it is used.

The recordings are cut into chunks of up to about ten minutes, which are dealt to the parts like
cards. So each part is a fair sample of the sources, the recordings and the classes. A chunk keeps
the signal around it, so no window is cut short. The run visits the parts in turn, round after
round.

The plan follows from the recordings, the config and its seed. It does not depend on the length of
the run, on the devices, or on how fast a part loads.
"""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msjax.common.errors import InputError
from msjax.runs.config import Config
from msjax.training.balance import Balance
from msjax.training.chunks import Chunk
from msjax.training.corpus import MAX_INDEX, MAX_PADDING

# Stored runs resume by the plan that these numbers give, so none of them may change.
DEFAULT_PART_GB = 2
_LONGEST_CHUNK_SECONDS = 600
_CHUNKS_PER_PART = 64
_FEWEST_CHUNKS_PER_PART = 4
_FIRST_VISIT_STEPS = (4, 32)
_LONGEST_VISIT_COVERINGS = 16

_SAMPLE_BYTES = 4


class Visit(NamedTuple):
    """The steps from `start` up to `stop`, which all draw from one part.

    Attributes:
        steps_elsewhere: The steps before `start` that drew from other parts.
    """

    part: int
    start: int
    stop: int
    steps_elsewhere: int


@dataclass(frozen=True)
class PartPlan:
    """The chunks of each part, and the steps at which the run visits it.

    Attributes:
        is_whole: There is one part, and its chunks are whole recordings.
        repeats: (pools, labels) How often a pass over one part draws each of its examples.
        visit_steps: (rounds, parts) The length of each visit. The last round repeats for ever.
    """

    parts: Sequence[Sequence[Chunk]]
    is_whole: bool
    repeats: np.ndarray
    visit_steps: np.ndarray

    @classmethod
    def of(cls, recordings: Sequence[Chunk], balance: Balance, config: Config) -> PartPlan:
        """Plan the parts of a corpus, given as one chunk for each recording.

        Raises:
            InputError: `training.corpus_gb` is too small for the model's windows.
        """
        gigabytes = config.training.corpus_gb
        for_ever = np.array([[MAX_INDEX + 1]])
        if sum(recording.size for recording in recordings) <= _capacity(gigabytes or math.inf):
            return cls([recordings], True, balance.repeats, for_ever)

        capacity = _capacity(gigabytes or DEFAULT_PART_GB)
        samples = _chunk_samples(recordings, capacity, config)
        chunks = [chunk for recording in recordings for chunk in recording.split(samples)]
        draws = {chunk: balance.draws_of(chunk).sum() for chunk in chunks}
        chunks = [chunk for chunk in chunks if draws[chunk]]

        part_count, copies = _count_parts(chunks, balance, capacity)
        parts = _deal(_stack(chunks, balance, config.training.seed), part_count, copies, balance)
        part_draws = [
            sum(draws[chunk] / copies[balance.pool_of(chunk)] for chunk in part) for part in parts
        ]
        visit_steps = _plan_visits(parts, np.array(part_draws), config)
        repeats = balance.repeats / copies[:, None]
        return cls(parts, False, repeats, visit_steps if part_count > 1 else for_ever)

    def visit_at(self, step: int) -> Visit:
        """Return the visit that a step belongs to."""
        first_step = 0
        earlier_steps = np.zeros(len(self.parts), np.int64)  # In each part, before this round.
        for number, lengths in enumerate(self.visit_steps, start=1):
            rounds_done = (step - first_step) // lengths.sum()
            if number < len(self.visit_steps):
                rounds_done = min(rounds_done, 1)
            first_step += rounds_done * lengths.sum()
            earlier_steps += rounds_done * lengths
            if not rounds_done:
                break
        stops = first_step + np.cumsum(lengths)
        part = int(np.searchsorted(stops, step, side="right"))
        start = int(stops[part] - lengths[part])
        return Visit(part, start, int(stops[part]), start - int(earlier_steps[part]))


def _capacity(gigabytes: float) -> int:
    """Return the samples that a part's chunks may have in all: what fits, and int32 can number."""
    return int(min(gigabytes * 1e9 / _SAMPLE_BYTES, MAX_INDEX)) - MAX_PADDING


def _chunk_samples(recordings: Sequence[Chunk], capacity: int, config: Config) -> int:
    """Return the length of a chunk without its margins, which is a multiple of the hop.

    Short chunks mix well, and long ones waste less room on their margins.
    """
    layout = recordings[0].layout
    channels = max(len(chunk.recording.signals) for chunk in recordings)
    room = capacity // channels
    longest = _LONGEST_CHUNK_SECONDS * config.model.needs.preparation.rate
    wanted = max(min(room // _CHUNKS_PER_PART, longest), 4 * layout.margins, layout.hop)
    possible = room // _FEWEST_CHUNKS_PER_PART - layout.margins
    shortest = max(layout.margins // 4, layout.hop)
    if possible < shortest:
        needed = (shortest + layout.margins) * _FEWEST_CHUNKS_PER_PART * channels + MAX_PADDING
        raise InputError(
            f"training.corpus_gb = {config.training.corpus_gb} has no room for this model's "
            f"windows. Set it to at least {1.1 * needed * _SAMPLE_BYTES / 1e9:.2g}."
        )
    return min(wanted, possible) // layout.hop * layout.hop


def _count_parts(
    chunks: Sequence[Chunk], balance: Balance, capacity: int
) -> tuple[int, np.ndarray]:
    """Return the number of parts, and for each pool the number that each of its chunks goes to.

    A small source with a large weight would be spread thin, and each visit would draw its few
    chunks over and over. So a source with n times its share of the signal is dealt n times.
    """
    pools = [balance.pool_of(chunk) for chunk in chunks]
    sizes = np.bincount(pools, [chunk.size for chunk in chunks], len(balance.counts))
    draws = balance.draws.sum(axis=1)
    times_its_share = (draws / draws.sum()) / (np.maximum(sizes, 1) / sizes.sum())
    # The deal leaves no part more than one chunk above the mean.
    mean_capacity = capacity - max(chunk.size for chunk in chunks)
    part_count = 1
    while True:
        copies = times_its_share.astype(int).clip(1, part_count)
        if sizes @ copies <= part_count * mean_capacity:
            return part_count, copies
        part_count += 1


def _stack(chunks: Sequence[Chunk], balance: Balance, seed: int) -> list[Chunk]:
    """Order the chunks for the deal, which sends neighbours to different parts.

    They are sorted by source, by the rarest label that they hold, by recording, and then by chance.
    """
    chance = random.Random(seed)  # Unlike NumPy's, its numbers are the same in every version.
    label_counts = balance.counts.sum(axis=0)

    def place(chunk: Chunk) -> tuple[int, int, int, float]:
        rarest = label_counts[chunk.bouts["label"]].min()
        return chunk.recording.source, rarest, chunk.recording.number, chance.random()

    return sorted(chunks, key=place)


def _deal(
    stack: Sequence[Chunk], part_count: int, copies: np.ndarray, balance: Balance
) -> list[list[Chunk]]:
    """Give each chunk in turn to the emptiest part, or a copy to each of the emptiest few."""
    parts: list[list[Chunk]] = [[] for _ in range(part_count)]
    by_size = [(0, part) for part in range(part_count)]
    for chunk in stack:
        emptiest = [heapq.heappop(by_size) for _ in range(copies[balance.pool_of(chunk)])]
        for size, part in emptiest:
            parts[part].append(chunk)
            heapq.heappush(by_size, (size + chunk.size, part))
    # In this order a part reads each recording in one go, from its start to its end.
    return [sorted(part, key=lambda chunk: (chunk.recording.number, chunk.start)) for part in parts]


def _plan_visits(parts: Sequence[Sequence[Chunk]], draws: np.ndarray, config: Config) -> np.ndarray:
    """Return the steps of each visit: (rounds, parts).

    The first visits are short, so that a short run sees every part. They double with each round,
    so that a long run spends little on loading. They stop growing when a visit's windows, laid end
    to end, would cover its part 16 times.

    Args:
        draws: (parts,) Each part's draws in a pass. Its visits are in proportion, so an example is
            drawn as often as it would be from the whole corpus.
    """
    samples = sum(chunk.length * len(chunk.recording.labels) for part in parts for chunk in part)
    covering_steps = samples / len(parts) / (config.training.batch_size * config.model.needs.span)
    fewest, most = _FIRST_VISIT_STEPS
    longest = _LONGEST_VISIT_COVERINGS * max(covering_steps, fewest)
    mean_steps = [min(max(covering_steps, fewest), most)]
    while mean_steps[-1] < longest:
        mean_steps.append(min(2 * mean_steps[-1], longest))
    return np.outer(mean_steps, draws / draws.mean()).round().clip(1).astype(np.int64)
