"""How many samples lie between the rows of a scoring."""

import numbers

from msjax._base.errors import InputError

DEFAULT_STRIDE = 16
MAX_STRIDE = 100_000


def check_stride(stride: object) -> None:
    if not isinstance(stride, numbers.Integral) or not 1 <= int(stride) <= MAX_STRIDE:
        raise InputError(f"the stride is a whole number from 1 to {MAX_STRIDE}, not {stride!r}.")
