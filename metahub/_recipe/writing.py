"""A recipe as TOML, for reports and for a tuning's result."""

import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from metahub._recipe.parameters import plain


def toml_text(recipe: Mapping[str, Any], tuned: Collection[str] = ()) -> str:
    """A recipe as TOML. Each TABLE.KEY in `tuned` gets a comment that says so."""
    lines = [f"{key} = {one}" for key, one in recipe.items() if not isinstance(one, dict | list)]
    for name, value in recipe.items():
        header = f"[[{name}]]" if isinstance(value, list) else f"[{name}]"
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict):
                lines += ["", header] + [
                    f"{key} = {_toml(one)}{'  # tuned' if f'{name}.{key}' in tuned else ''}"
                    for key, one in table.items()
                    if one is not None
                ]
    return "\n".join(lines)


def _toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(one)}' for key, one in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    # TOML spells inf as Python does, and all else as JSON does.
    return repr(value) if isinstance(value, float) else json.dumps(plain(value), ensure_ascii=False)
