"""gzip, and a zip of one file."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from metahub._types.errors import InputError

LARGEST_FILE = 256 << 20
ZIP_MARK = b"PK\x03\x04"
_MOST_LAYERS = 3
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


def unpacked(raw: bytes, label: str) -> tuple[bytes, str, list[str]]:
    """The content, its own name, and the wrappings that it had. A workbook stays as it is."""
    name = label
    layers: list[str] = []
    while len(layers) <= _MOST_LAYERS:
        try:
            if raw.startswith(b"\x1f\x8b"):
                with gzip.GzipFile(fileobj=io.BytesIO(raw)) as stream:
                    raw = stream.read(LARGEST_FILE + 1)
                name = name.removesuffix(".gz")
                layers.append("gzip")
            elif raw.startswith(ZIP_MARK) and (member := _only_member(raw, label)):
                name, raw = member
                layers.append("zip")
            else:
                return raw, name, layers
        except InputError:
            raise
        except (*_DAMAGE, RuntimeError, OverflowError) as error:
            raise InputError(
                f"{label} cannot be read as a workbook or an archive ({error}). It may be "
                "damaged, cut short or have a password."
            ) from None
        if len(raw) > LARGEST_FILE:
            raise InputError(f"{label} unpacks to more than the limit of 256 MB.")
    raise InputError(f"{label} is packed more than {_MOST_LAYERS} times over. Unpack it first.")


def _only_member(raw: bytes, label: str) -> tuple[str, bytes] | None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return None
        members = [one for one in archive.infolist() if _is_content(one.filename)]
        if len(members) != 1:
            names = ", ".join(one.filename for one in members[:5])
            names += ", ..." if len(members) > 5 else ""
            raise InputError(
                f"{label} holds {len(members):,} files{f' ({names})' if names else ''}, and only a "
                "zip of one file is read. Unpack it and name the file."
            )
        # The other methods unpack without a bound, however little is asked for.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{label} is packed by another method than deflate. Unpack it first.")
        with archive.open(members[0].filename) as stream:
            return members[0].filename, stream.read(LARGEST_FILE + 1)


def _is_content(name: str) -> bool:
    path = PurePosixPath(name)
    litter = path.name in (".DS_Store", "Thumbs.db") or path.name.startswith("._")
    return not (name.endswith("/") or litter or "__MACOSX" in path.parts)
