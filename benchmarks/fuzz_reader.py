"""Feed damaged files to the reader and to `metahub check`. Each must be read or refused clearly.

A traceback, a crash, a case over 20 s of CPU or one over 3 GB is a failure, and its file is saved.
It needs the `dev` extra, and a system with `fork`.
"""

import argparse
import collections
import contextlib
import datetime
import gzip
import io
import json
import multiprocessing
import os
import random
import re
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np

import metahub
from metahub._cli._check import check_command

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import saving

NAMES = ["Alder", "Birch", "Köln", "5 Mile"]
MATRIX = [["", *NAMES]]
MATRIX += [[name, *(abs(i - j) * 12.5 for j in range(4))] for i, name in enumerate(NAMES)]
TABLES = [
    MATRIX,
    [row[1:] for row in MATRIX[1:]],
    [row[: at + 2] for at, row in enumerate(MATRIX[1:])],
    [["from", "to", "time"], *([a, b, f"{int(a != b)}:00"] for a in NAMES for b in NAMES)],
    [["name", "lat", "lon", "cost"], *([n, 52 + i, i, "$1,200"] for i, n in enumerate(NAMES))],
    [["name", "cost_1", "cost_2"], *([name, 3, 4.5] for name in NAMES)],
    [["", "demand_id", "facility_id", "km"], *([at, at // 2, at % 2, 4.5] for at in range(8))],
    [["LINK", "A", "B", "length", "lanes"], *([at, at + 1, at // 2, 4, 2] for at in range(5))],
    [
        ["ObjectID", "Name", "OriginID", "DestinationID", "DestinationRank", "Total_Time"],
        *([1, f"{a} - E - {b} - E", a, b, 1, 5 * (a != b)] for a in NAMES for b in NAMES),
    ],
    [["name", "scenario", "cost"], *([name, kind, 7] for kind in "ab" for name in NAMES)],
    [
        ["zone", "name", "demand"],
        ["-", "-", "persons"],
        *([4 - i, n, 9] for i, n in enumerate(NAMES)),
    ],
    [[0, 1, 2], *([at + 0.5, 3.5, 2] for at in range(4))],
    [["<END OF METADATA>"], ["~", "init_node", "term_node", "length", ";"], ["", 1, 2, 6, ";"]],
    [[2], [0, 1], [1, 0], [0, 5], [5, 0]],
    [["DIMENSION: 2"], ["EDGE_WEIGHT_TYPE: EUC_2D"], ["NODE_COORD_SECTION"], [1, 0, 0], [2, 3, 4]],
]
NUMBERS = ["0", "-1", "65535", "1048576", "4294967295", "1e308", "1e999", "0.5", "9" * 5000]
CELLS = [
    *NUMBERS,
    *("", " ", "-", "nan", "inf", "#N/A", "=A1", "1,234", "1.234", "€5", "3 km", "1e308 mi", "2 h"),
    *("1:30", "²", "٣", '"', "a\nb", "\0", "\x1f", "sep=\n", "id", "lat", "to", "EOF", "Alder"),
]
OPTIONS = [
    *(f'layout = "{layout}"' for layout in ("long", "headed", "labelled", "bare")),
    *('missing_pairs = "no-route"', 'distance_rows = "nodes"', 'direction = "to-site"'),
    "sites_apart = true",
]
VALUES = [None, True, "", "\ud800", [], {}, [[]], -1, 1e308, 10**400, float("nan"), "Point"]
MARKS = [b'"', b"\n", b"\r", b",", b";", b"\t", b"\0", b"\xff" * 4, b"[" * 5000, b"sep=", b"\xef"]


def changed_rows(rng, rows):
    rows = [list(row) for row in rows]
    for _ in range(rng.randrange(4)):
        row = rng.choice(rows)
        at = rng.randrange(len(row) + 1)
        match rng.randrange(7):
            case 0:
                rows.insert(rng.randrange(len(rows)), list(row))
            case 1:
                rows = rows[: rng.randint(1, len(rows))]
            case 2:
                rows = [other[:at] + other[at + 1 :] for other in rows]
            case 3:
                del row[at:]
            case _:
                row[at : at + rng.randrange(2)] = [rng.choice(CELLS)]
    return rows


def changed_bytes(rng, raw):
    raw = bytearray(raw)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(raw) + 1)
        new = rng.choice([*MARKS, rng.randbytes(1), rng.randbytes(4), raw[at : at + 40] * 9, b""])
        raw[at : at + rng.choice([len(new), len(new), len(new), 0, 1, len(raw)])] = new
    return bytes(raw)


def changed_markup(rng, raw):
    """Change a number, a cell's address or a tag, and leave the rest well formed."""
    repeat = f'<table:table-\\1 table:number-{rng.choice(["rows", "columns"])}-repeated="99999"'
    pattern, new = rng.choice(
        [
            (rb'(?<=[">( ])\d+(?=["<,)])', rng.choice(NUMBERS)),
            (rb'(?<=[":])[A-Z]\d+(?=")', rng.choice(["XFD1048576", "ZZZZZZZ1", "A0", "A99999"])),
            (rb"<table:table-(row|cell)", repeat),
            (rb't="\w+"', rng.choice(['t="e"', 't="s"', 't="d"', 't="b"'])),
            (rb"<[^<>]*>", ""),
        ]
    )
    if not (found := list(re.finditer(pattern, raw))):
        return changed_bytes(rng, raw)
    one = rng.choice(found)
    return raw[: one.start()] + one.expand(new.encode()) + raw[one.end() :]


def changed_value(rng, value):
    if rng.random() < 0.03:
        return rng.choice(VALUES + CELLS)
    if isinstance(value, dict):
        return {key: changed_value(rng, one) for key, one in value.items() if rng.random() > 0.02}
    return [changed_value(rng, one) for one in value] if isinstance(value, list) else value


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def text_file(rng, path):
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "gb18030"])
    style = {"quote_all": rng.random() < 0.2, "decimal": rng.choice("..,")}
    rows = changed_rows(rng, rng.choice(TABLES))
    return saving.save_text(path, rows, rng.choice(",,;\t| "), encoding, **style).read_bytes()


def json_file(rng, path):
    features = [
        {
            "properties": {"name": name, "cost": 5},
            "geometry": {"type": "Point", "coordinates": [at, 52]},
        }
        for at, name in enumerate(NAMES)
    ]
    ends = [{"location": [at, 52]} for at in range(4)]
    reply = {"code": "Ok", "durations": TABLES[1], "sources": ends, "destinations": ends}
    content = rng.choice([reply, {"type": "FeatureCollection", "features": features}])
    return json.dumps(changed_value(rng, content)).encode()


def array_file(rng, path):
    array = np.array(TABLES[1]).astype(rng.choice(["f8", ">f4", "u1", "c8", "U3", "M8[s]"]))
    np.save(stream := io.BytesIO(), array.reshape(rng.choice([(4, 4), (16,), (2, 2, 4)])))
    return changed_markup(rng, stream.getvalue()) if rng.random() < 0.5 else stream.getvalue()


def workbook_file(rng, path):
    save = rng.choice([saving.save_xlsx, saving.save_xls, saving.save_ods])
    rows = [
        [re.sub("[\0\x1f]", "", cell) if isinstance(cell, str) else cell for cell in row]
        for row in changed_rows(rng, rng.choice(TABLES))
    ]
    if save is saving.save_xlsx and rng.random() < 0.3:
        rows[-1].append(datetime.timedelta(hours=rng.randint(-30, 30)))
    save(path, {"km": rows})
    if save is saving.save_xls:
        raw = bytearray(path.read_bytes())
        used = [at for at, byte in enumerate(raw) if 0 < byte < 255]
        for at in rng.sample(used, rng.randrange(4)):
            raw[at + rng.randrange(2)] = rng.choice([0, 127, 255, rng.randrange(256)])
        return bytes(raw)
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    # These hold the time of saving, and a seed must give the same bytes again.
    files.pop("docProps/core.xml", None)
    cells = [name for name in files if re.search(r"sheet1|content\.xml", name)]
    for _ in range(rng.randrange(3)):
        name = rng.choice(rng.choice([cells, cells, list(files)]))
        files[name] = changed_markup(rng, files[name])
    return zipped(files)


def case(rng, folder):
    """The bytes of one file."""
    make = rng.choices([text_file, json_file, array_file, workbook_file], [24, 8, 3, 3])[0]
    raw = make(rng, folder / "draft")
    if rng.random() < 0.1:
        raw = gzip.compress(raw, mtime=0) if rng.random() < 0.5 else zipped({"a.csv": raw})
    return changed_bytes(rng, raw) if rng.random() < 0.3 else raw


def read(path):
    """Whether the file is a table. Only an InputError may say that it is none."""
    try:
        table = metahub.read_table(path)
    except metahub.InputError as error:
        if path.name not in str(error):
            raise AssertionError(f"The message names no file: {error}") from None
        return False
    for row, column in np.argwhere(table.filled)[:200].tolist():
        assert table.text(row, column).encode(), table.place(row, column)
    return True


def check(rng, path):
    matrix = saving.save_text(path.with_name("matrix.csv"), MATRIX).name
    covering = 'use = "hub-covering"\ntheta = 30\nalpha = 0.5\n'
    facility = 'use = "facility-location"\nhubs = 1\n'
    numbered = saving.save_text(path.with_name("bare.csv"), TABLES[1]).name
    keys = rng.choice(
        [
            f'{covering}costs = 1\ndistances = "{path.name}"',
            f'{covering}costs = 1\nnodes = "{path.name}"',
            f'{covering}distances = "{matrix}"\ncosts = "{path.name}"',
            f'{facility}roads = "{path.name}"',
            f'{facility}distances = "{path.name}"\n{rng.choice(OPTIONS)}',
            f'{facility}distances = "{rng.choice([matrix, numbered])}"\n'
            f'{rng.choice(["nodes", "sites"])} = "{path.name}"',
            f'use = "hub-median"\nhubs = 1\nalpha = 0.5\ndistances = "{matrix}"\n'
            f'flows = "{path.name}"',
        ]
    )
    recipe = path.with_name("recipe.toml")
    recipe.write_text(f'extends = "auto"\n[problem]\n{keys}\n[stop]\nseconds = 5\n')
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            check_command(str(recipe), [], None, False)
    except metahub.InputError:
        return False
    return True


def cpu_seconds():
    """Of this process and of its children that have ended."""
    return sum(os.times()[:4])


def serve(pipe, folder):
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
    warnings.simplefilter("ignore")
    while True:
        rng, path = random.Random(pipe.recv()), folder / "case.csv"
        start = cpu_seconds()
        signal.setitimer(signal.ITIMER_PROF, 20)  # Its signal ends the process.
        try:
            path.with_name("recipe.toml").unlink(missing_ok=True)
            path.write_bytes(case(rng, folder))
            outcome = "refused" if not read(path) else "valid" if check(rng, path) else "read"
            pipe.send((outcome, "", cpu_seconds() - start))
        except Exception:
            pipe.send(("failed", traceback.format_exc(), cpu_seconds() - start))


def outcomes(seed, folder):
    """Each case's name, outcome, fault and CPU time, from a process that is replaced if it dies."""
    number, forking = 0, multiprocessing.get_context("fork")
    while True:
        pipe, far_end = forking.Pipe()
        worker = forking.Process(target=serve, args=(far_end, folder), daemon=True)
        worker.start()
        far_end.close()
        with contextlib.suppress(EOFError):
            while True:
                pipe.send(name := f"{seed}-{(number := number + 1)}")
                if not pipe.poll(300):
                    break
                yield name, *pipe.recv()
        worker.kill()
        worker.join()
        yield name, "failed", f"It hung or crashed, with exit code {worker.exitcode}.", 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("fuzz-failures"))
    given = parser.parse_args()
    spent, counts = 0.0, collections.Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for name, outcome, fault, seconds in outcomes(given.seed, Path(scratch)):
            counts[outcome] += 1
            if fault:
                (kept := given.out / name).mkdir(parents=True, exist_ok=True)
                (kept / "fault.txt").write_text(fault, errors="replace")
                for file in Path(scratch).glob("*.*"):
                    (kept / file.name).write_bytes(file.read_bytes())
                print(f"{kept}: {fault.splitlines()[-1]!a:.200}", flush=True)
            if (spent + seconds) // 60 > spent // 60:
                print(f"{spent / 60:.0f} CPU minutes, {counts.total():,} files", flush=True)
            if (spent := spent + seconds) > 60 * given.minutes:
                break
    print(
        f"{counts.total():,} files in {spent / 60:.1f} CPU minutes: "
        f"{counts['refused']:,} refused by the reader, "
        f"{counts['read']:,} refused by check, {counts['valid']:,} valid, "
        f"{counts['failed']:,} failures."
    )
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
