"""GIS files, written by the libraries that GIS programs use."""

import io
import json
import warnings
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely


def save_layer(path, shapes, crs="EPSG:4326", options=None, **columns):
    """A shapefile, GeoJSON or a layer of a GeoPackage, by the suffix. The shapes are WKT."""
    fields = [
        np.array(cells, object if isinstance(cells[0], str) else None) for cells in columns.values()
    ]
    wkb = shapes and shapely.to_wkb(shapely.from_wkt(shapes))
    kind = shapes and "Unknown"
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            str(path), wkb, fields, list(columns), crs=crs, geometry_type=kind, **(options or {})
        )
    return path


def save_parquet(path, shapes=None, about=None, **columns):
    table = pa.table(columns)
    if shapes:
        table = table.append_column("geometry", [shapely.to_wkb(shapely.from_wkt(shapes))])
        geo = {"geometry": {"encoding": "WKB", **(about or {})}}
        geo = json.dumps({"primary_column": "geometry", "columns": geo})
        table = table.replace_schema_metadata({"geo": geo})
    pq.write_table(table, path)
    return path


def zip_of(folder, pattern, inside=""):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Towns")
        for file in sorted(folder.glob(pattern)):
            archive.write(file, inside + file.name)
    (path := folder / "packed.zip").write_bytes(stream.getvalue())
    return path
