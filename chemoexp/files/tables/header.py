"""Finds the header among a sheet's rows, and columns by their names."""

import re
import statistics
from typing import NamedTuple

from chemoexp.files.tables.cells import count_numbers, is_date_or_time, is_missing, number
from chemoexp.files.tables.sheet import SPACES, Row, Sheet

_SEARCHED_ROWS = 1000
_BRACKETS = re.compile(r"\s*[(\[{]([^)\]}]*)[)\]}]")
_UNIT = re.compile(
    r"(?:[\s_/,.]+(?:in[\s_])?|(?=%))(%|percent|pct|[mμunpc]?(?:s|m|mol/l)|sec(?:ond)?s?|min(?:ute)?s?|h|hours?)$",
    re.IGNORECASE,
)


class Wanted(NamedTuple):
    """A column that a reader looks for."""

    key: str
    """The setting that chooses it."""
    choice: str | int | None
    """That setting's value: a name, a number from 1, or None for the usual names."""
    usual: tuple[str, ...]
    """The first is the proper name. Another counts only if no column has one that comes before it."""


def unit_of(label: str) -> str:
    """The unit in `time (s)`, `time [s]`, `time/s`, `time_s` or `% tumbling`."""
    if "%" in label or re.search("percent|pct", label, re.IGNORECASE):
        return "%"
    found = _BRACKETS.search(label) or _UNIT.search(label)
    return found[1].strip() if found else ""


def name_of(label: str) -> str:
    """A label without its unit, case and punctuation."""
    bare = _UNIT.sub("", _BRACKETS.sub("", label).strip() or label)
    return _squeezed(re.sub("percent(age)?|pct", "", bare, flags=re.IGNORECASE))


def _squeezed(label: str) -> str:
    return re.sub(r"[\W_]+", "", label.casefold())


def matches(labels: list[str], wanted: Wanted) -> list[int]:
    """The columns that fit best."""
    if isinstance(wanted.choice, int):
        return []
    for name in [wanted.choice] if wanted.choice else wanted.usual:
        for form in (str.strip, _squeezed, name_of):
            if found := [index for index, label in enumerate(labels) if label and form(label) == form(name)]:
                return found
    return []


def is_data(row: Row) -> bool:
    """At least two numbers; or one, and nothing but gaps or a date beside it."""
    cells = row.cells[:200]
    numbers = count_numbers(cells)
    beside = sum(is_missing(cell) or is_date_or_time(cell) for cell in cells)
    return not row.comment and (numbers >= 2 or (numbers == 1 and numbers + beside >= len(cells)))


def named_header(sheet: Sheet, wanted: list[Wanted], least: int) -> int | None:
    """The row that names most of the wanted columns, and at least `least`; the last before its data."""
    best, score, run = None, least, 0
    for index, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        run = run + 1 if is_data(row) else 0
        if run >= 3 and best is not None:
            break
        named = 0 if run else sum(bool(matches(row.cells[:200], each)) for each in wanted)
        # Prose in a comment must not displace a real header.
        prose = row.comment and best is not None and not sheet.rows[best].comment
        if named > score or (named == score and not prose):
            best, score = index, named
    return best


def find_header(sheet: Sheet, wanted: list[Wanted]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows after it."""
    rows = sheet.rows
    index = named_header(sheet, wanted, least=2)
    if index is None:
        first = _first_data(sheet)
        width = statistics.mode(len(row.cells) for row in rows[first : first + 20])
        above = [k for k in range(max(0, first - 2), first) if _could_be_header(sheet, rows[k], width)]
        if not above:
            return None, rows[first:]
        index = above[0] if _is_units(rows[above[-1]]) else above[-1]
    header, body = rows[index], rows[index + 1 :]
    if body and _is_units(body[0]):
        units = [unit.strip("()[]") for unit in body[0].cells] + [""] * len(header.cells)
        pairs = zip(header.cells, units, strict=False)
        header = header._replace(cells=[f"{name} ({unit})" if unit else name for name, unit in pairs])
        body = body[1:]
    return header, body


def _first_data(sheet: Sheet) -> int:
    """A title may hold numbers, but it starts with a word where the data do not."""
    rows = sheet.rows
    labelled = bool(rows) and is_label(rows[len(rows) // 2])

    def fits(row: Row) -> bool:
        return is_data(row) and (labelled or not is_label(row))

    first = next((k for k, row in enumerate(rows) if len(row.cells) > 1 and fits(row)), None)
    if first is None:
        raise sheet.source.error("found no rows with two or more columns of numbers.")
    while first and fits(rows[first - 1]):
        first -= 1
    return first


def is_label(row: Row) -> bool:
    """It starts with a word."""
    first = next((cell for cell in row.cells if cell), "")
    return first[:1].isalpha() and not is_missing(first)


def _could_be_header(sheet: Sheet, row: Row, width: int) -> bool:
    if row.comment or sheet.delimiter == SPACES:
        return len(row.cells) == width and not count_numbers(row.cells)
    names = sum(bool(cell) and not number(cell) for cell in row.cells)
    return len(row.cells) >= width and names >= max(2, width / 2)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return any(_UNIT.fullmatch(" " + cell.strip("()[]")) for cell in cells) and not is_data(row)
