"""Parquet and GeoParquet, read by PyArrow, since pyogrio's wheels have no driver for them."""

import json
from typing import Any

import numpy as np

from metahub._tables._gis.features import Points, feature_table, needing_gis, points_of
from metahub._tables._grid import refuse_too_many
from metahub._tables._table import Table
from metahub._types.errors import InputError

PARQUET_MARK = b"PAR1\x15"


def parquet_table(raw: bytes, label: str, decimal: str | None) -> Table:
    with needing_gis(f"{label} is a Parquet file"):
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            file = pq.ParquetFile(pa.BufferReader(raw))
            refuse_too_many(label, file.metadata.num_rows, file.metadata.num_columns)
            table = file.read(use_threads=False)
            # pandas stores the labels of its rows after the other columns.
            index = (table.schema.pandas_metadata or {}).get("index_columns", [])
            named = zip(table.column_names, table.columns, strict=True)
            columns = [(name, column.to_pylist()) for name, column in named]
            columns.sort(key=lambda column: column[0] not in index)
            geo = json.loads((file.metadata.metadata or {}).get(b"geo", "{}"))
            points, spent = _geometry(dict(columns), geo, label)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(
                f"{label} cannot be read as Parquet ({error!s:.200}). It may be damaged."
            ) from None
    columns = [column for column in columns if column[0] not in spent]
    heads = ["" if name.startswith("__index_level_") else name for name, _ in columns]
    form = "GeoParquet" if geo else "Parquet"
    return feature_table(label, form, heads, [cells for _, cells in columns], points, decimal)


def _geometry(
    columns: dict[str, list[Any]], geo: dict[str, Any], label: str
) -> tuple[Points | None, set[str]]:
    """The points, and the columns that hold the geometry and its bounds."""
    import shapely

    if geo:
        name, spent = geo["primary_column"], set(geo["columns"])
        about = geo["columns"][name]
    else:
        binary = (name for name, cells in columns.items() if cells and type(cells[0]) is bytes)
        if (name := next((one for one in binary if "geom" in one.casefold()), None)) is None:
            return None, set()
        about, spent = {"encoding": "WKB", "crs": None}, {name}
    if about["encoding"] == "WKB":
        shapes = shapely.from_wkb(np.array(columns[name], object), on_invalid="ignore")
    elif about["encoding"] == "point":
        shapes = np.array([one and shapely.Point(one["x"], one["y"]) for one in columns[name]])
    else:
        raise InputError(
            f"{label} has its geometry as GeoArrow {about['encoding']}s. Export it with WKB."
        )
    spent |= {path[0] for path in about.get("covering", {}).get("bbox", {}).values()}
    # GeoParquet means degrees where it leaves the system out, and no system where that is null.
    return points_of(shapes, about.get("crs", "OGC:CRS84"), label), spent
