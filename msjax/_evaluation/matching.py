"""Agreement by episode, in which a missed short one weighs as much as a long sleep."""

from collections.abc import Sequence

from msjax._evaluation.measures import ratio

Span = tuple[float, float]


def count_matches(reference: Sequence[Span], other: Sequence[Span]) -> int:
    """The most pairs of overlapping episodes in which no episode appears twice.

    Each list is in order and does not overlap itself, so pairing from the left is optimal.
    """
    matches = i = j = 0
    while i < len(reference) and j < len(other):
        if reference[i][1] <= other[j][0]:
            i += 1
        elif other[j][1] <= reference[i][0]:
            j += 1
        else:
            matches, i, j = matches + 1, i + 1, j + 1
    return matches


def episode_measures(
    reference: int, found: int, matched: int, seconds: float
) -> dict[str, float | None]:
    return {
        "reference": reference,
        "found": found,
        "matched": matched,
        "precision": ratio(matched, found),
        "recall": ratio(matched, reference),
        "f1": ratio(2 * matched, reference + found),
        "false_per_hour": ratio(3600 * (found - matched), seconds),
    }
