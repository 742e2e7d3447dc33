"""A layer of a shapefile or a GeoPackage, read by GDAL through pyogrio.

GDAL is given copies under plain names, since it takes some paths for addresses or archives.
"""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metahub._tables._decoding import decoded
from metahub._tables._gis.features import feature_table, needing_gis, points_of
from metahub._tables._grid import refuse_too_many
from metahub._tables._table import Table
from metahub._types.errors import InputError, suggestion

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
SQLITE_MARK = b"SQLite format 3\0"
# A dBASE file names its code page in this byte. Writers put "none" or "ANSI" whatever they wrote.
_CODE_PAGE_BYTE, _NO_CODE_PAGE = slice(29, 30), (b"\x00", b"\x57")


def chosen_layer(names: Sequence[str], wanted: str | None, label: str) -> str:
    if wanted is not None:
        found = [name for name in names if name.casefold() == wanted.strip().casefold()]
        if not found:
            raise InputError(f"{label} has no layer '{wanted}'. {suggestion(wanted, names)}")
        return wanted if wanted in found else found[0]
    # QGIS keeps its styles in a table beside the data.
    names = [name for name in names if name != "layer_styles"]
    if not names:
        raise InputError(f"{label} has no layer of features.")
    if len(names) > 1:
        raise InputError(
            f'{label} has the layers {", ".join(names)}. Name one, as in "{label}#{names[0]}".'
        )
    return names[0]


def shapefile_table(
    parts: Mapping[str, bytes], label: str, encoding: str | None, decimal: str | None
) -> Table:
    """`parts` has the content of each of its files, by suffix."""
    if lacking := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{label} is part of a shapefile, and its {' and '.join(lacking)} must lie beside it, "
            "under the same name."
        )
    if not parts[".shp"].startswith(SHAPEFILE_MARK):
        raise InputError(f"{label} cannot be read as a shapefile. It may be damaged.")
    undeclared = ".cpg" not in parts and parts[".dbf"][_CODE_PAGE_BYTE] in _NO_CODE_PAGE
    with needing_gis(f"{label} is a shapefile"):
        # Latin-1 keeps every byte, so that the text can be decoded as any other is.
        _, heads, columns, points = _read(parts, label, None, "ISO-8859-1" if undeclared else None)
    if undeclared:
        heads, *columns = _decoded_again([heads, *columns], label, encoding)
    return feature_table(label, "shapefile", heads, columns, points, decimal)


def geopackage_table(
    parts: Mapping[str, bytes], label: str, layer: str | None, decimal: str | None
) -> Table:
    if parts[".gpkg"][68:70] != b"GP":
        raise InputError(f"{label} is an SQLite database, and no GeoPackage. Export the table.")
    with needing_gis(f"{label} is a GeoPackage"):
        label, heads, columns, points = _read(parts, label, layer, None)
    return feature_table(label, "GeoPackage", heads, columns, points, decimal)


def _read(
    parts: Mapping[str, bytes], label: str, wanted: str | None, encoding: str | None
) -> tuple[str, list[str], list[list[Any]], Any]:
    """The label with its layer, the headings, the columns and the points."""
    import pyogrio
    import shapely

    main, kind = (".shp", "shapefile") if ".shp" in parts else (".gpkg", "GeoPackage")
    with tempfile.TemporaryDirectory(prefix="metahub-") as folder:
        for suffix, content in parts.items():
            Path(folder, f"data{suffix}").write_bytes(content)
        path = Path(folder, f"data{main}")
        try:
            names = [str(name) for name, _ in pyogrio.list_layers(path)]
            layer = chosen_layer(names, wanted, label)
            label += f"#{layer}" if len(names) > 1 else ""
            info = pyogrio.read_info(path, layer=layer, encoding=encoding)
            refuse_too_many(label, info["features"], len(info["fields"]) + 2)
            meta, ids, wkb, fields = pyogrio.raw.read(
                path, layer=layer, encoding=encoding, return_fids=True, datetime_as_string=True
            )
            shapes = None if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
        except InputError:
            raise
        # pyogrio raises a NameError for a coordinate system that it cannot decode.
        except (RuntimeError, ValueError, LookupError, NameError) as error:
            why = str(error).replace(folder + os.sep, "").partition("; It might help")[0]
            raise InputError(
                f"{label} cannot be read as a {kind} ({why:.200}). It may be damaged or cut short."
            ) from None
    heads, columns = meta["fields"].tolist(), [field.tolist() for field in fields]
    # The key of a GeoPackage's table is worth a column if it says more than the rows' order.
    key = info["fid_column"]
    if key and (key != "fid" or not np.array_equal(ids, np.arange(len(ids)) + 1)):
        heads, columns = [*heads, key], [*columns, ids.tolist()]
    return label, heads, columns, None if shapes is None else points_of(shapes, meta["crs"], label)


def _decoded_again(columns: list[list[Any]], label: str, encoding: str | None) -> list[list[Any]]:
    heads, *body = columns
    rows = (heads, *zip(*body, strict=True))
    text = "\n".join(",".join(one for one in row if isinstance(one, str)) for row in rows)
    _, name = decoded(text.encode("latin-1"), label, encoding)
    return [
        [
            one.encode("latin-1").decode(name, "replace") if isinstance(one, str) else one
            for one in column
        ]
        for column in columns
    ]
