"""gzip, and a zip of one file or of shapefiles."""

import contextlib
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath

from metahub._files import SHAPEFILE_PARTS
from metahub._types.errors import InputError

LARGEST_FILE = 256 << 20
ZIP_MARK = b"PK\x03\x04"
_MOST_LAYERS = 3
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


@contextlib.contextmanager
def _unpacking(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{label} cannot be read as a workbook or an archive ({error}). It may be "
            "damaged, cut short or have a password."
        ) from None


def unpacked(raw: bytes, label: str) -> tuple[bytes, str, list[str]]:
    """The content, its own name, and the wrappings that it had.

    A workbook, or a zip that holds a shapefile, stays as it is.
    """
    name = label
    layers: list[str] = []
    while len(layers) <= _MOST_LAYERS:
        with _unpacking(label):
            if raw.startswith(b"\x1f\x8b"):
                with gzip.GzipFile(fileobj=io.BytesIO(raw)) as stream:
                    raw = _bounded(stream.read(LARGEST_FILE + 1), label)
                name = name.removesuffix(".gz")
                layers.append("gzip")
            elif raw.startswith(ZIP_MARK) and (member := _only_member(raw, label)):
                name, raw = member, extracted(raw, {"": member}, label)[""]
                layers.append("zip")
            else:
                return raw, name, layers
    raise InputError(f"{label} is packed more than {_MOST_LAYERS} times over. Unpack it first.")


def extracted(raw: bytes, members: Mapping[str, str], label: str) -> dict[str, bytes]:
    """The content of these members of a zip, under the same keys."""
    contents = {}
    with _unpacking(label), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        for key, name in members.items():
            # The other methods unpack without a bound, however little is asked for.
            if archive.getinfo(name).compress_type not in (
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            ):
                raise InputError(
                    f"{label} is packed by another method than deflate. Unpack it first."
                )
            with archive.open(name) as stream:
                contents[key] = _bounded(stream.read(LARGEST_FILE + 1), label)
    return contents


def zipped_shapefiles(raw: bytes) -> dict[str, dict[str, str]]:
    """The shapefiles in a zip by name, each with its members by suffix."""
    found: dict[PurePosixPath, dict[str, str]] = {}
    for name in _contents(raw):
        if (suffix := name[-4:].lower()) in SHAPEFILE_PARTS:
            found.setdefault(PurePosixPath(name[:-4]), {})[suffix] = name
    paths = [path for path, members in found.items() if ".shp" in members]
    alike = len({path.name for path in paths}) < len(paths)
    return {"-".join(path.parts) if alike else path.name: found[path] for path in paths}


def _bounded(raw: bytes, label: str) -> bytes:
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{label} unpacks to more than the limit of 256 MB.")
    return raw


def _only_member(raw: bytes, label: str) -> str | None:
    members = _contents(raw)
    if _WORKBOOK_PARTS.intersection(members) or zipped_shapefiles(raw):
        return None
    if len(members) != 1:
        names = ", ".join(members[:5]) + (", ..." if len(members) > 5 else "")
        raise InputError(
            f"{label} holds {len(members):,} files{f' ({names})' if names else ''}, and only a "
            "zip of one file or of shapefiles is read. Unpack it and name the file."
        )
    return members[0]


def _contents(raw: bytes) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return list(filter(_is_content, archive.namelist()))


def _is_content(name: str) -> bool:
    path = PurePosixPath(name)
    litter = path.name in (".DS_Store", "Thumbs.db") or path.name.startswith("._")
    return not (name.endswith("/") or litter or "__MACOSX" in path.parts)
