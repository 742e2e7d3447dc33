"""What a run's result depends on, as a key under which it may be reused."""

import hashlib
import json
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from metahub._files import companions, split_sheet
from metahub._recipe.components import Component
from metahub._recipe.parameters import settings
from metahub._study.plan.contents import UnknowableError, content_digest
from metahub._study.plan.sent_instances import Given
from metahub._study.plan.sources import file_digest, source_digest
from metahub._version import __version__


def _content(value: Any) -> Any:
    if isinstance(value, Path):
        file, sheet = split_sheet(value)
        return [file_digest(file), sheet, *map(file_digest, companions(file))]
    try:
        return value.tolist() if hasattr(value, "tolist") else content_digest(value)
    except UnknowableError:
        return uuid.uuid4().hex


def code_of(components: Iterable[Component]) -> dict[str, str]:
    """The version and the source of each package, since authors edit without a new version."""
    versions = {"metahub": __version__}
    for component in components:
        if component.section.instance is None:
            version = component.package[1] if component.package else ""
            versions[type(component.instance).__module__.partition(".")[0]] = version
    return {name: f"{version} {source_digest(name)[:12]}" for name, version in versions.items()}


def key_of(components: Iterable[Component], *more: Any) -> str:
    chosen = list(components)
    tables = [[one.stage, one.name, _state(one)] for one in chosen]
    text = json.dumps([tables, code_of(chosen), *more], sort_keys=True, default=_content)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _state(one: Component) -> Any:
    return one.snapshot.digest if isinstance(one, Given) else settings(one.instance)
