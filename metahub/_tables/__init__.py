"""The one reader of data files. It finds cells and numbers; a problem gives them meaning."""

import io
import math
import os
import tokenize
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from metahub._files import companions, split_sheet
from metahub._tables._decoding import decoded
from metahub._tables._delimited import delimited_table
from metahub._tables._gis.layers import (
    SHAPEFILE_MARK,
    SQLITE_MARK,
    chosen_layer,
    geopackage_table,
    shapefile_table,
)
from metahub._tables._gis.parquet import PARQUET_MARK, parquet_table
from metahub._tables._json import json_table
from metahub._tables._packed import LARGEST_FILE, ZIP_MARK, extracted, unpacked, zipped_shapefiles
from metahub._tables._table import MOST_CELLS, Table
from metahub._types.errors import InputError

__all__ = ["Table", "read_table"]

_BAD_HEADER = (ValueError, TypeError, LookupError, SyntaxError, RecursionError, OverflowError)
_WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    flat: bool = False,
) -> Table:
    """Read delimited text, a workbook (`FILE#SHEET`), GeoJSON, an OSRM table or a `.npy` file.

    With the extra `gis` it also reads a shapefile, a GeoPackage (`FILE#LAYER`) and Parquet.
    It may be in gzip or a zip of one file, and may have up to 256 MB.
    `encoding` and `decimal` are used only where the file itself leaves them open.
    With `flat`, the lines of a text make one row, for formats whose line breaks mean nothing.
    """
    file, sheet = split_sheet(Path(path))
    label = file.name
    raw, name, layers = unpacked(_content(file), label)
    # The content decides, since exports often bear the wrong suffix.
    if found := _gis_table(raw, file, sheet, encoding, decimal):
        table = found
    elif raw.startswith(_WORKBOOK_MARKS):
        from metahub._tables._workbook import sheet_table

        table = sheet_table(raw, label, sheet, decimal)
    elif raw.startswith(b"\x93NUMPY"):
        _refuse_sheet(label, sheet)
        table = _array_table(raw, label)
    else:
        text, used = decoded(raw, label, encoding)
        del raw
        if (found := json_table(text, label, sheet, decimal)) is None:
            _refuse_sheet(label, sheet)
        table = found or delimited_table(text, label, name, used, decimal, flat)
    if not table.filled.any():
        raise InputError(f"{table.label} is empty.")
    return attrs.evolve(table, form=", in ".join([table.form, *reversed(layers)]))


def _content(file: Path) -> bytes:
    try:
        if (size := file.stat().st_size) > LARGEST_FILE:
            raise InputError(
                f"{file.name} has {size / 2**20:,.0f} MB, and the limit is 256 MB. "
                "For a large network give coordinates, not distances."
            )
        with file.open("rb") as stream:
            return stream.read(size or LARGEST_FILE)  # A pipe has no size.
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}.") from None


def _gis_table(
    raw: bytes, file: Path, layer: str | None, encoding: str | None, decimal: str | None
) -> Table | None:
    label = file.name
    if raw.startswith(ZIP_MARK) and (members := zipped_shapefiles(raw)):
        chosen = chosen_layer(list(members), layer, label)
        parts = extracted(raw, members[chosen], label)
        label += f"#{chosen}" if len(members) > 1 else ""
        return shapefile_table(parts, label, encoding, decimal)
    if raw.startswith(PARQUET_MARK):
        _refuse_sheet(label, layer)
        return parquet_table(raw, label, decimal)
    if file.suffix.lower() in (".shx", ".dbf") and b"\0" in raw[:32]:
        raise InputError(f"{label} is part of a shapefile. Name its .shp file instead.")
    if not raw.startswith((SHAPEFILE_MARK, SQLITE_MARK)):
        return None
    beside = {one.suffix.lower(): _content(one) for one in companions(file)}
    if raw.startswith(SQLITE_MARK):
        return geopackage_table({".gpkg": raw, **beside}, label, layer, decimal)
    _refuse_sheet(label, layer)
    return shapefile_table({".shp": raw, **beside}, label, encoding, decimal)


def _refuse_sheet(label: str, sheet: str | None) -> None:
    if sheet is not None:
        raise InputError(f"{label} is no workbook, so it has no sheet '{sheet}'.")


def _array_table(raw: bytes, label: str) -> Table:
    stream, npy = io.BytesIO(raw), np.lib.format
    try:
        first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(stream)
        if not 0 <= (count := math.prod(shape)) <= MOST_CELLS:
            raise ValueError(f"it has {count:,} cells, and the limit is {MOST_CELLS:,}")
        # Unlike np.load, this sets no memory aside for a shape that the file only claims.
        array = np.frombuffer(raw, dtype, count, stream.tell())
        array = array.reshape(shape, order="F" if by_column else "C")
    except (*_BAD_HEADER, tokenize.TokenError) as error:
        raise InputError(f"{label} is no readable array of numbers: {error}.") from None
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{label} holds {array.dtype} of shape {array.shape}, and a table is numbers in "
            "one or two dimensions. Save each scenario as a file of its own."
        )
    numbers = np.array(array, float).reshape(len(array), -1)
    rows, columns = (np.arange(count) for count in numbers.shape)
    return Table(label, "NumPy array", numbers, ~np.isnan(numbers), rows, columns)
