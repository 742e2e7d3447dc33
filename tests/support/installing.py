"""Put a package where a new process finds it, as pip would."""

import os
import textwrap


def install(site, package, source, entry_points, version="1.0"):
    """`entry_points` maps "stage:name" to a class of `source`. Returns the environment to use."""
    module = package.replace("-", "_")
    site.mkdir(exist_ok=True)
    header = "import os, signal, pathlib, attrs, numpy as np, metahub\n"
    (site / f"{module}.py").write_text(header + textwrap.dedent(source))
    info = site / f"{module}.dist-info"
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n")
    groups = {}
    for claim, cls in entry_points.items():
        stage, name = claim.split(":")
        groups.setdefault(stage, []).append(f"{name} = {module}:{cls}\n")
    lines = [f"[metahub.{stage}]\n{''.join(claims)}" for stage, claims in groups.items()]
    (info / "entry_points.txt").write_text("".join(lines))
    return {**os.environ, "PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
