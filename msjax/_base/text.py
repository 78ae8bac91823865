"""Text files and tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from msjax._base.errors import InputError
from msjax._base.files import require_file, write_text

MAX_TEXT_BYTES = 50_000_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def decode(raw: bytes) -> str:
    """UTF-8 where the bytes are valid in it, and Windows-1252 otherwise."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    require_file(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: a text file may have {MAX_TEXT_BYTES // 10**6} MB at most.")
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = raw.decode("utf-32", errors="replace")
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    elif b"\0" in raw[:2]:
        text = raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    else:
        text = decode(raw.removeprefix(codecs.BOM_UTF8))
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as CSV or plain text.")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", ""))


def fold(text: str) -> str:
    """One spelling for any letter case and any of Unicode's ways to write a letter."""
    return unicodedata.normalize("NFKC", text).casefold()


def squash(text: str) -> str:
    """Lower-case letters and digits alone, for comparing names."""
    return re.sub(r"[\W_]+", "", fold(text))


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table: their headings, and each row under its line number."""

    headings: dict[str, str]
    rows: list[tuple[int, dict[str, str]]]


def read_table(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    is_header: Callable[[set[str]], bool],
    expected: str,
) -> Table:
    """Find the header row and the delimiter, and read the rows below.

    Args:
        columns: For each column, the squashed headings that it may have, best first. A unit in
            brackets is not part of a heading.
        is_header: Whether a row in which these columns were found is the header.
        expected: The columns in words, for the error when there is no header.
    """
    lines = read_text(path).split("\n")
    for number, line in enumerate(lines[:1000]):
        for delimiter in "\t;,|":
            header = _cells(line[:10_000], delimiter)
            found = _find_columns(header, columns)
            if is_header(set(found)):
                _refuse_repeats(path, header, found)
                rows = _read_rows(path, lines, number + 1, delimiter, header)
                return Table(
                    {key: header[index] for key, index in found.items()},
                    [(at, {key: row[index] for key, index in found.items()}) for at, row in rows],
                )
    raise InputError(
        f"{path}: no header row found. The table needs {expected}, separated by tabs, commas "
        "or semicolons."
    )


def _cells(line: str, delimiter: str) -> list[str]:
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _heading(cell: str) -> str:
    return squash(re.sub(r"[\[(].*", "", cell))


def _find_columns(header: list[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    headings = [_heading(cell) for cell in header]
    found = {}
    for key, names in columns.items():
        if present := [name for name in names if name in headings]:
            found[key] = headings.index(present[0])
    return found


def _refuse_repeats(path: Path, header: list[str], found: dict[str, int]) -> None:
    for index in found.values():
        if [squash(cell) for cell in header].count(squash(header[index])) > 1:
            raise InputError(f"{path}: two columns are headed {header[index]!r}. Rename one.")


def _read_rows(
    path: Path, lines: list[str], skip: int, delimiter: str, header: list[str]
) -> list[tuple[int, list[str]]]:
    body = io.StringIO("\n".join(lines[skip:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    rows = []
    line = skip + 1
    try:
        for raw in reader:
            row = [_unguard(cell.strip()) for cell in raw]
            if any(cell.count(delimiter) >= len(header) - 1 and "\n" in cell for cell in raw):
                raise InputError(f"{path}, line {line}: a quotation mark is never closed.")
            if any(row[len(header) :]):
                raise InputError(
                    f"{path}, line {line}: {len(row)} cells under {len(header)} headings. Quote "
                    f"any cell that holds {delimiter!r}, or save with another separator."
                )
            is_comment = bool(row) and row[0].startswith("#") and not any(row[1:])
            if any(row) and not is_comment and row != header:
                rows.append((line, row + [""] * (len(header) - len(row))))
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not a table row ({error}).") from error
    return rows


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a `.csv` or `.tsv` in which no text is a formula and a missing value is `n/a`."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if path.suffix == ".csv" else "\t", lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_guard(cell) for cell in row] for row in rows)
    write_text(path, text.getvalue())


def _guard(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    return "n/a" if cell is None else cell


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
