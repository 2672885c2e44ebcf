"""Reads a measured field as it stands in the file: long, wide, or an array."""

import io
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from chemoexp import limits
from chemoexp.base.arrays import Array
from chemoexp.base.settings import Positive, Settings
from chemoexp.files.tables.cells import is_missing, number
from chemoexp.files.tables.header import Wanted, find_header, is_data, matches, name_of, named_header
from chemoexp.files.tables.sheet import SPACES, Row, Sheet, read_sheet
from chemoexp.files.tables.source import Source
from chemoexp.files.tables.table import ColumnChoice, DataTable, Decimal

_TIME = ("time", "t", "times", "elapsed time", "elapsed")
_POSITION = ("position", "x", "pos", "positions", "distance")
_CONCENTRATION = ("concentration", "conc", "c", "attractant concentration", "attractant", "value")
_HEADING_PREFIX = re.compile(r"^(?:x|pos|position|t|time)[\s_=:]*", re.IGNORECASE)


class FileSettings(Settings):
    """How the file is laid out."""

    data: str
    """The file: text, xlsx, npy or npz."""
    layout: Literal["auto", "long", "wide", "matrix"] = "auto"
    """long: a row per time and position. wide: a row per time, with the time first and positions in the
    header. matrix: concentrations alone."""
    rows: Literal["time", "position"] | None = None
    """What changes from row to row of a wide table or a matrix, unless it is time."""
    dt: Positive | None = None
    """The time between the frames of a matrix."""
    dx: Positive | None = None
    """The distance between the positions of a matrix."""
    time_column: ColumnChoice = None
    """Its name or number in a long table, unless it is called time."""
    position_column: ColumnChoice = None
    """Its name or number, unless it is called position."""
    concentration_column: ColumnChoice = None
    """Its name or number, unless it is called concentration."""
    decimal: Decimal = "auto"
    """The decimal mark, where the file leaves it open: point or comma."""
    sheet: str | None = None
    """The sheet of a workbook, unless it is the first with a table of numbers."""


@dataclass
class Grid:
    """Values by increasing time (rows) and position (columns). NaN is missing."""

    times: Array
    positions: Array
    values: Array
    notes: list[str]


def read_grid(settings: FileSettings) -> Grid:
    source = Source(settings.data, "env")
    content = source.read()
    if content.startswith(b"\x93NUMPY") or (
        content.startswith(b"PK\x03\x04") and any(name.endswith(".npy") for name in source.members(content))
    ):
        return _from_arrays(source, _load_arrays(source, content), settings)
    sheet = read_sheet(source, settings.sheet)
    layout = _layout(sheet, settings) if settings.layout == "auto" else settings.layout
    if layout != "matrix":
        _refuse_spacing(source, settings)
    return {"long": _from_long, "wide": _from_wide, "matrix": _from_matrix}[layout](sheet, settings)


def _wanted(settings: FileSettings) -> list[Wanted]:
    return [
        Wanted("env.time_column", settings.time_column, _TIME),
        Wanted("env.position_column", settings.position_column, _POSITION),
        Wanted("env.concentration_column", settings.concentration_column, _CONCENTRATION),
    ]


def _layout(sheet: Sheet, settings: FileSettings) -> str:
    wanted = _wanted(settings)
    if any(each.choice for each in wanted) or named_header(sheet, wanted, least=2) is not None:
        return "long"
    if settings.dx or settings.dt:
        return "matrix"
    index = _wide_header(sheet)
    if index is not None and not number(sheet.rows[index].cells[0]):
        return "wide"
    header, body = find_header(sheet, wanted)
    if header or len(body[0].cells) <= 3:
        return "long"
    raise sheet.source.error(
        "its layout is unclear. If this line holds the positions, set env.layout=wide; if the file holds "
        "concentrations alone, set env.dx and env.dt; if it is long, give it a header.",
        body[0].line,
    )


def _from_long(sheet: Sheet, settings: FileSettings) -> Grid:
    wanted = _wanted(settings)
    table = DataTable(sheet, *find_header(sheet, wanted), settings.decimal)
    if _is_static(table, wanted):
        time, (position, concentration) = None, table.locate(wanted[1:])
    else:
        time, position, concentration = table.locate(wanted)
    assert position is not None and concentration is not None
    x, c = table.column(position).values, table.column(concentration).values
    t = np.zeros(len(x)) if time is None else table.column(time).values
    placed = ~np.isnan(t + x)
    table.left_out(np.array(table.lines)[~placed].tolist(), "with no time or no position")
    return _gridded(sheet.source, t[placed], x[placed], c[placed], table.notes)


def _is_static(table: DataTable, wanted: list[Wanted]) -> bool:
    """Two columns, neither of them time, are a profile that does not change."""
    timed = wanted[0].choice or (table.header and matches(table.header.cells, wanted[0]))
    return table.width == 2 and not timed


def _headings(row: Row) -> list[str]:
    """A wide table's positions, from headings such as `12.5`, `x=12.5` or `12.5 µm`."""
    return [re.sub(r"[()\[\]]", "", _HEADING_PREFIX.sub("", cell)) for cell in row.cells[1:]]


def _wide_header(sheet: Sheet) -> int | None:
    """The first row with numbers for headings and a row of data of about its width below it."""
    for index, (row, below) in enumerate(zip(sheet.rows[:1000], sheet.rows[1:], strict=False)):
        headings = [bool(number(heading)) for heading in _headings(row)]
        if sum(headings) >= max(2, len(headings) / 2) and is_data(below):
            later = sheet.rows[index + 1 : index + 6]
            if len(row.cells) >= min(len(each.cells) for each in later) - 1:
                return index
    return None


def _from_wide(sheet: Sheet, settings: FileSettings) -> Grid:
    source, index = sheet.source, _wide_header(sheet)
    if index is None:
        raise source.error("env.layout=wide needs a header of positions, above a row for each time.")
    header, body = sheet.rows[index], sheet.rows[index + 1 :]
    if sheet.delimiter == SPACES and number(header.cells[0]) and len(header.cells) == len(body[0].cells) - 1:
        header = header._replace(cells=["", *header.cells])
    if settings.rows is None and name_of(re.split(r"[\\/]", header.cells[0])[0]) in _POSITION:
        raise source.error(
            f"{header.cells[0]!r} could label the first column or the header. Set env.rows=position if each "
            "row is a position, or env.rows=time if each is a time.",
            header.line,
        )
    table, headings = DataTable(sheet, header, body, settings.decimal), _headings(header)
    used = [k for k, heading in enumerate(headings) if number(heading)]
    if others := [cell for k, cell in enumerate(header.cells[1:]) if k not in used and not is_missing(cell)]:
        table.notes.append(source.note(f"left out the columns with no number: {', '.join(others[:5])}."))
    _refuse_unheaded(table, headings)
    across = table.numbers([headings[k] for k in used], [header.line] * len(used), "the header").values
    down, values = table.column(0).values, _columns(table, [k + 1 for k in used])
    placed = ~np.isnan(down)
    table.left_out(np.array(table.lines)[~placed].tolist(), "with an empty first cell")
    return _from_axes(source, down[placed], across, values[placed], settings, table.notes)


def _refuse_unheaded(table: DataTable, headings: list[str]) -> None:
    blank = [k + 1 for k in range(table.width - 1) if k >= len(headings) or is_missing(headings[k])]
    for row in table.rows:
        if unheaded := [k for k in blank if k < len(row.cells) and number(row.cells[k])]:
            raise table.source.error(f"column {unheaded[0] + 1} has a number, and no heading.", row.line)


def _from_matrix(sheet: Sheet, settings: FileSettings) -> Grid:
    first = next((k for k, row in enumerate(sheet.rows) if is_data(row)), len(sheet.rows))
    table = DataTable(sheet, None, sheet.rows[first:], settings.decimal)
    return _spaced(sheet.source, _columns(table, list(range(table.width))), settings, table.notes)


def _columns(table: DataTable, indices: list[int]) -> Array:
    _limit(table.source, len(table.rows), len(indices))
    return np.column_stack([table.column(index).values for index in indices])


def _load_arrays(source: Source, content: bytes) -> dict[str, Array]:
    """Never unpickles, as that could run code from the file."""
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        return {"concentration": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:
        # numpy, zipfile and zlib each have errors of their own for a damaged file.
        raise source.error(f"it must hold plain arrays of numbers, and cannot be read ({error}).") from None


def _from_arrays(source: Source, arrays: dict[str, Array], settings: FileSettings) -> Grid:
    names, found = list(arrays), []
    for each in _wanted(settings):
        name = next((names[k] for k in matches(names, each)), None)
        if name is None and each.usual is _CONCENTRATION and len(names) == 1 and not each.choice:
            name = names[0]
        if name is None and (each.choice or each.usual is _CONCENTRATION):
            problem = f"no array is called {each.choice or each.usual[0]}; there are: {', '.join(names)}."
            raise source.error(f"{problem} Set {each.key} to one of them.")
        found.append(None if name is None else _real(source, name, arrays[name]))
    t, x, c = found
    assert c is not None
    if settings.layout == "long" and t is None and x is None and c.shape[1:] == (3,):
        t, x, c = c.T
    if settings.layout == "wide":
        raise source.error("env.layout=wide is for tables. Save an npz of time, position and concentration.")
    if x is None and t is None:
        return _spaced(source, c, settings, [])
    _refuse_spacing(source, settings)
    if t is None and c.ndim == 1:
        t = np.zeros(len(c))
    if t is None or x is None or np.isnan(t).any() or np.isnan(x).any():
        raise source.error("it needs arrays called time and position, with no NaN, beside concentration.")
    if t.shape == x.shape == c.shape:
        return _gridded(source, t.ravel(), x.ravel(), c.ravel(), [])
    down, across = (x, t) if settings.rows == "position" else (t, x)
    if c.shape != (down.size, across.size):
        raise source.error(
            f"concentration has shape {c.shape}, but there are {t.size} times and {x.size} positions. "
            "Each row must be a time, or with env.rows=position a position."
        )
    return _from_axes(source, down.ravel(), across.ravel(), c, settings, [])


def _real(source: Source, name: str, array: Array) -> Array:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiub" or array.ndim not in (1, 2):
        raise source.error(f"{name} must be an array of real numbers, with one or two dimensions.")
    _limit(source, array.size, 1)
    values = array.astype(float)
    if (np.abs(values) > 1e100).any():
        raise source.error(f"{name} holds an infinite or huge value. Use NaN for a missing one.")
    return values


def _refuse_spacing(source: Source, settings: FileSettings) -> None:
    if settings.dx or settings.dt:
        raise source.error(
            "it has its own times and positions, so env.dx and env.dt do not apply. "
            "env.length_unit and env.time_unit change their units."
        )


def _spaced(source: Source, values: Array, settings: FileSettings, notes: list[str]) -> Grid:
    values = np.atleast_2d(values.T if settings.rows == "position" else values)
    if not settings.dx or (len(values) > 1 and not settings.dt):
        raise source.error(
            f"it is a matrix of {len(values):,} times by {values.shape[1]:,} positions. Set env.dt and "
            "env.dx to their spacing, or env.layout=long if its columns are time, position and concentration."
        )
    times, positions = (np.arange(count, dtype=np.float64) for count in values.shape)
    return Grid(times * (settings.dt or 1.0), positions * settings.dx, values, notes)


def _from_axes(
    source: Source, down: Array, across: Array, values: Array, settings: FileSettings, notes: list[str]
) -> Grid:
    first, second = (each.ravel() for each in np.meshgrid(down, across, indexing="ij"))
    t, x = (second, first) if settings.rows == "position" else (first, second)
    return _gridded(source, t, x, values.ravel(), notes)


def _gridded(source: Source, t: Array, x: Array, c: Array, notes: list[str]) -> Grid:
    """Values in any order, on the grid of their distinct times and positions. Repeats are averaged."""
    (times, row), (positions, column) = (np.unique(each, return_inverse=True) for each in (t, x))
    shape, given = (len(times), len(positions)), ~np.isnan(c)
    if shape[0] * shape[1] > 2 * len(c):
        raise source.error(
            f"its {len(c):,} values lie at {shape[0]:,} times and {shape[1]:,} positions, and fill under "
            "half of that grid. Round the times and positions, so that frames share them."
        )
    _limit(source, *shape)
    cell = (row * shape[1] + column)[given]
    counts = np.bincount(cell, minlength=shape[0] * shape[1])
    if repeats := int((counts > 1).sum()):
        notes.append(source.note(f"{repeats:,} pairs of time and position occur more than once: averaged."))
    with np.errstate(invalid="ignore"):
        values = np.bincount(cell, c[given], len(counts)) / counts
    return Grid(times, positions, values.reshape(shape), notes)


def _limit(source: Source, rows: int, columns: int) -> None:
    if rows * columns > limits.DATA_VALUES:
        raise source.error(
            f"it has {rows * columns:,} values, and the limit is {limits.DATA_VALUES:,}. Make it coarser."
        )
