"""A BDF+ file that grows by a second at a time, and can be read at any moment.

No library appends to one and keeps its header true, so a killed process would leave a broken file.

A channel has steps of 2 nV up to ±16 mV, or a wider range if its first second is large or flat.
"""

import datetime
import math
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from msjax.common.text import unaccented
from msjax.data.recordings.edf_header import BLOCK_BYTES, FIXED_FIELDS, SIGNAL_FIELDS
from msjax.data.recordings.missing import is_missing, latest_present

LOST = "BAD_lost"
CODE_UNIT = "code"
"""The unit of a trigger or a counter. It is stored as whole numbers, which wrap at 24 bits."""
_DIGITAL_MAX = 2**23 - 1
_USUAL_RANGE = 2**14
"""In microvolts, this makes steps of 2 nV. An amplifier with large offsets gets more room."""
_ANNOTATION_BYTES = 66
"""The room in a record for its time, and again for each channel's loss. Marks take the rest."""
_RECORD_COUNT_OFFSET = 236
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class BdfWriter:
    """Appends a live signal to a new BDF+ file, in data records of about a second.

    A record that cannot be written waits in memory, and is tried again with each new one.
    A mark goes at once into a record that exists, since the next one may never be completed.

    Attributes:
        labels: As the file holds them: 16 letters of ASCII.
        clipped: The indices of the channels that went beyond the range that their first second set.
        fault: Why the last write failed, if it did.
        waiting: The encoded records that are not yet in the file.
        written: The number of records that are.
    """

    def __init__(
        self, path: Path, labels: Sequence[str], units: Sequence[str], rate: float, equipment: str
    ) -> None:
        self.path = path
        self._units = units
        self._equipment = equipment
        self.labels = [_ascii_field(label, 16).strip() for label in labels]
        self.clipped: set[int] = set()
        self.fault: OSError | None = None
        self.waiting: list[bytes] = []
        self.written = 0
        self._rate = rate
        self._record_samples = round(rate)
        self._record_seconds = f"{self._record_samples / rate:.6f}".rstrip("0").rstrip(".")
        self._unfinished = np.zeros((len(labels), 0))
        self._last_values = np.zeros(len(labels))
        self._is_code = np.array([unit == CODE_UNIT for unit in units])
        self._annotation_bytes = (len(labels) + 1) * _ANNOTATION_BYTES
        self._record_bytes = 3 * len(labels) * self._record_samples + self._annotation_bytes
        self._free_bytes: list[int] = []  # At the end of each record, written or waiting.
        self._unplaced_marks: list[bytes] = []
        self._unwritten_marks: dict[int, bytes] = {}  # By their byte offset in the file.
        self._header = b""
        self._ranges = np.zeros(0)
        self._file = path.open("xb", buffering=0)

    def add(self, block: np.ndarray) -> None:
        """Append a (channels, samples) block, and write each record that it completes.

        NaN is stored as the value before it, under the annotation `LOST`.
        """
        self._unfinished = np.concatenate([self._unfinished, block], axis=1)
        while self._unfinished.shape[1] >= self._record_samples:
            second, self._unfinished = np.split(self._unfinished, [self._record_samples], axis=1)
            if not self._header:
                ranges = np.where(self._is_code, str(_DIGITAL_MAX), _choose_ranges(second)).tolist()
                self._ranges = np.array(ranges, float)
                self._header = self._encode_header(ranges)
            self.waiting.append(self._encode_record(second, self.written + len(self.waiting)))
            self._flush()

    def mark(self, seconds: float, text: str) -> None:
        """Write an annotation, of up to 90 characters, for a time in seconds from the start."""
        self._unplaced_marks.append(f"{seconds:+.3f}\x14{text}\x14\0".encode())
        self._flush()

    def close(self) -> None:
        """Close the file, dropping any unfinished record. A file with no record is removed."""
        self._flush()
        self._file.close()
        if not self.written:
            self.path.unlink()

    def rescue(self, path: Path) -> None:
        """After `close`, write the whole recording to another path, with the waiting records."""
        content = bytearray(self._header_with_count(self.written + len(self.waiting)))
        if self.written:
            content += self.path.read_bytes()[len(self._header) : self._offset_of(self.written)]
        content += b"".join(self.waiting)
        for offset, mark in self._unwritten_marks.items():
            content[offset : offset + len(mark)] = mark
        path.write_bytes(content)

    def _offset_of(self, record: int) -> int:
        """Return the byte at which a data record begins."""
        return len(self._header) + record * self._record_bytes

    def _place_marks(self) -> None:
        """Give each new mark a place in the latest record that has room for it, if one has."""
        for mark in list(self._unplaced_marks):
            for record in reversed(range(len(self._free_bytes))):
                if self._free_bytes[record] >= len(mark):
                    offset = self._offset_of(record + 1) - self._free_bytes[record]
                    self._unwritten_marks[offset] = mark
                    self._free_bytes[record] -= len(mark)
                    self._unplaced_marks.remove(mark)
                    break

    def _flush(self) -> None:
        """Write the waiting records, counting each in the header after it, and then the marks.

        A failure is noted as the `fault`.
        """
        self._place_marks()
        try:
            while self.waiting:
                if not self.written:
                    self._write(0, self._header_with_count(0))
                self._write(self._offset_of(self.written), self.waiting[0])
                self._write(_RECORD_COUNT_OFFSET, _ascii_field(self.written + 1, 8).encode())
                self.written += 1
                del self.waiting[0]
            for offset, mark in list(self._unwritten_marks.items()):
                self._write(offset, mark)
                del self._unwritten_marks[offset]
            self.fault = None
        except OSError as error:
            self.fault = error

    def _write(self, offset: int, content: bytes) -> None:
        """Write all of `content` at a byte offset, though the system may take it in parts."""
        self._file.seek(offset)
        while content:
            content = content[self._file.write(content) :]

    def _header_with_count(self, records: int) -> bytes:
        """Return the header with `records` as its number of data records."""
        count = _ascii_field(records, 8).encode()
        return (
            self._header[:_RECORD_COUNT_OFFSET] + count + self._header[_RECORD_COUNT_OFFSET + 8 :]
        )

    def _encode_header(self, ranges: list[str]) -> bytes:
        """Return the header of a file that began a second ago, given each channel's range."""
        channels = len(ranges)
        signals = channels + 1  # The last one holds the annotations.
        start = datetime.datetime.now() - datetime.timedelta(seconds=1)
        day = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}"
        fixed: dict[str, object] = {
            "patient": "X X X X",
            "recording": f"Startdate {day} X X {self._equipment}",
            "start date": f"{start:%d.%m.%y}",
            "start time": f"{start:%H.%M.%S}",
            "header bytes": BLOCK_BYTES * (signals + 1),
            "reserved": "BDF+C",
            "records": 0,
            "record seconds": self._record_seconds,
            "signals": signals,
        }
        per_signal: dict[str, Sequence[object]] = {
            "label": [*self.labels, "BDF Annotations"],
            "unit": [*self._units, ""],
            "physical minimum": [f"-{limit}" for limit in ranges] + ["-1"],
            "physical maximum": [*ranges, "1"],
            "digital minimum": [-_DIGITAL_MAX] * channels + [-_DIGITAL_MAX - 1],
            "digital maximum": [_DIGITAL_MAX] * signals,
            "samples": [self._record_samples] * channels + [self._annotation_bytes // 3],
        }
        fields = [_ascii_field(value, FIXED_FIELDS[name]) for name, value in fixed.items()]
        for name, width in SIGNAL_FIELDS.items():
            fields += [_ascii_field(value, width) for value in per_signal.get(name, [""] * signals)]
        return b"\xffBIOSEMI" + "".join(fields).encode()

    def _encode_record(self, second: np.ndarray, number: int) -> bytes:
        """Return the data record for a (channels, samples) second, and note any clipping."""
        missing = is_missing(second)
        # Index -1, for a second that begins with missing samples, picks the previous one's last.
        held = np.take_along_axis(np.c_[second, self._last_values], latest_present(missing), axis=1)
        self._last_values = held[:, -1]
        scaled = held / self._ranges[:, None]
        is_clipped = (np.abs(scaled) > 1).any(axis=1) & ~self._is_code
        self.clipped.update(np.flatnonzero(is_clipped).tolist())
        digital = np.round(scaled.clip(-1, 1) * _DIGITAL_MAX).astype("<i4", order="C")
        digital[self._is_code] = np.round(held[self._is_code]) % 2**24
        # A BDF sample is the low three bytes of a little-endian integer.
        samples = digital.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        annotations = self._encode_annotations(missing, number)
        self._free_bytes.append(self._annotation_bytes - len(annotations))
        return samples + annotations.ljust(self._annotation_bytes, b"\0")

    def _encode_annotations(self, missing: np.ndarray, number: int) -> bytes:
        """Return a record's first annotations: its time, and the span of any lost samples."""
        onset = number * Decimal(self._record_seconds)
        text = f"+{onset}\x14\x14\0"
        is_same_in_all_channels = (missing == missing[0]).all()
        names = [LOST] if is_same_in_all_channels else [f"{LOST}@@{label}" for label in self.labels]
        for name, channel_missing in zip(names, missing, strict=False):
            lost = np.flatnonzero(channel_missing)
            if len(lost):
                start = float(onset) + lost[0] / self._rate
                duration = (lost[-1] - lost[0] + 1) / self._rate
                text += f"+{start:.6f}\x15{duration:.6f}\x14{name}\x14\0"
        return text.encode()


def _choose_ranges(first_second: np.ndarray) -> list[str]:
    """Return each channel's physical maximum, as header text, with room beyond its first second."""
    known = np.where(is_missing(first_second), 0, first_second)
    peaks = np.abs(known).max(axis=1)
    # A channel that shows nothing yet may turn out to have any offset.
    peaks = np.where(np.ptp(known, axis=1) == 0, np.maximum(peaks, 1e5), peaks)
    return [
        str(_USUAL_RANGE) if 4 * peak < _USUAL_RANGE else f"1E{math.ceil(math.log10(8 * peak))}"
        for peak in peaks
    ]


def _ascii_field(value: object, width: int) -> str:
    """Return a value as exactly `width` printable ASCII characters.

    The micro sign becomes `u`, accents are dropped, and any other character becomes `_`.
    """
    text = str(value).replace("\u00b5", "u").replace("\u03bc", "u")
    letters = (letter if " " <= letter <= "~" else unaccented(letter)[:1] for letter in text)
    plain = "".join(letter if " " <= letter <= "~" else "_" for letter in letters)
    return plain[:width].ljust(width)
