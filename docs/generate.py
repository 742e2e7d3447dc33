"""Write the reference pages from the declarations in the code: python docs/generate.py"""

import enum
import functools
import inspect
import json
import re
import typing
from pathlib import Path
from typing import Any

import attrs

import metahub
import metahub.modelling
import metahub.testing
from metahub import hookspecs
from metahub._recipe.catalogue import all_plugins, describe, parameters
from metahub._recipe.stages import SHARED_HOOKS, STAGES
from metahub._recipe.stop import Stop

NOTICE = "<!-- Written by docs/generate.py. Edit the code, then run it again. -->"
MODULES = metahub, metahub.modelling, metahub.testing
# Any name of `metahub` that is in neither list is taken to be for plugin authors.
FIRST_NAMES = ["optimise", "Real", "Integer", "Binary", "Permutation", "Result", "run", "Optimiser"]
FURTHER_NAMES = [
    "function_problem", "study", "ablate", "tune", "Study",
    "MetahubError", "InputError", "PluginError", "Interrupted", "__version__",
]  # fmt: skip
# The public names that cannot carry a docstring.
VALUES = {
    "__version__": "The release of metahub, as text.",
    "hookimpl": "The decorator that marks a method as a hook.",
    "REQUIRED": "The default of a `parameter` that has none.",
    "TOLERANCE": f"The relative slack on every limit, which is `{metahub.TOLERANCE}`.",
    "Bits": "A NumPy array of bool.",
    "Floats": "A NumPy array of float64.",
    "Indices": "A NumPy array of intp.",
    "Designs": "A NumPy array of the space's dtype.",
    "Rank": "A design's violation and objective, as a pair. Lower is better.",
    "Positions": "A NumPy array of the encoding's dtype.",
}


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in lines
    )


def keys_table(keys: list[dict[str, Any]]) -> str:
    def default(key: dict[str, Any]) -> str:
        if key["default"] is None:
            return "required" if key["required"] else ""
        return f"`{json.dumps(key['default'])}`"

    rows = [
        [
            f"`{key['name']}`",
            ", ".join(filter(None, [key["type"], key["range"]])),
            default(key),
            key["doc"],
        ]
        for key in keys
    ]
    return table(["Key", "Value", "Default", "Meaning"], rows) if rows else ""


def plugins_page() -> list[str]:
    parts = [
        "# Plugin reference",
        "`metahub plugins NAME` shows the same for any installed plugin.",
    ]
    shipped = [describe(one) for one in all_plugins() if one.package[0] == "metahub"]
    if errors := [one["error"] for one in shipped if one["error"]]:
        raise RuntimeError(f"{errors[0]} Install again if an entry point has moved.")
    for name, stage in STAGES.items():
        parts.append(f"## `[{name}]`" if name != "observer" else "## `[[observer]]`")
        if stage.default or stage.optional:
            parts.append(f"By default `{stage.default or 'none'}`.")
        for entry in (one for one in shipped if one["stage"] == name):
            parts += [f"### `{entry['name']}`", entry["doc"], keys_table(entry["parameters"])]
    return [*parts, "## `[stop]`", doc_of(Stop), keys_table(parameters(Stop))]


def doc_of(thing: Any) -> str:
    return inspect.cleandoc(thing.__doc__ or "")


def signature(function: Any) -> str:
    """As it stands in the source, which keeps the names of the array types."""
    header = re.search(
        r"def (\w+\(.*?\)(?: -> [^\n]*?)?):\n", inspect.getsource(function), re.DOTALL
    )
    assert header is not None
    text = re.sub(r"\(\s*(self|cls),?\s*|\(\s+", "(", " ".join(header.group(1).split()))
    return re.sub(r",? \)", ")", text).replace('"', "'")


def code(header: str) -> str:
    """A signature as a block, with a line for each argument if it is long."""
    if len(header) > 80:
        header = re.sub(r", (?=\*|\w+: )", ",\n    ", header.replace("(", "(\n    ", 1))
        header = re.sub(r"\)( -> .*)?$", r",\n)\1", header)
    # Not `python`, which marks the examples that the tests run.
    return f"```py\n{header}\n```"


def hooks_page() -> list[str]:
    def names(hooks: tuple[str, ...]) -> str:
        return ", ".join(f"[`{hook}`](#{hook})" for hook in hooks)

    rows = [
        [f"`{name}`", names(stage.required), names(stage.extra)] for name, stage in STAGES.items()
    ]
    parts = [
        "# Hook reference",
        doc_of(hookspecs).split("\n\n", 1)[1],
        "The types are in the [Python API](api.md).",
    ]
    parts.append(
        table(["Stage", "Must have", "May have"], [*rows, ["any", "", names(SHARED_HOOKS)]])
    )
    for name, hook in vars(hookspecs).items():
        if hasattr(hook, "metahub_spec"):
            parts += [f"## `{name}`", code(signature(hook)), doc_of(hook)]
    return parts


def _default_of(cls: type, line: str) -> str:
    default: Any = attrs.fields_dict(cls)[line.partition(":")[0]].default
    if default is attrs.NOTHING or line.startswith("space:"):
        return ""
    return f" = {default.factory() if hasattr(default, 'factory') else default!r}"


def _own_members(cls: type) -> dict[str, Any]:
    """Those of the class and its private bases, less what the section of a public base says."""
    bases = [base for base in cls.__mro__[1:] if base.__module__.startswith("metahub")]
    public = [base for base in bases if base.__name__ in public_names()]
    return {
        name: member
        for base in [*(one for one in bases if one not in public), cls]
        for name, member in vars(base).items()
        if name[0] != "_" and (member.__doc__ or not any(hasattr(one, name) for one in public))
    }


def _constructor(cls: type) -> str:
    """Nothing for a record, which lists its fields, or for a class that only the core makes."""
    if attrs.has(cls) or issubclass(cls, metahub.SearchView | metahub.Interrupted | enum.Enum):
        return ""
    if not inspect.isfunction(init := inspect.getattr_static(cls, "__init__")):
        return ""
    arguments = signature(init).removeprefix("__init__").removesuffix(" -> None")
    return code(cls.__name__ + arguments)


def class_parts(cls: type) -> list[str]:
    parts, members = [_constructor(cls), doc_of(cls)], []
    for base in cls.__mro__[1:]:
        if base.__name__ in public_names():
            parts.append(f"It inherits from [`{base.__name__}`](#{anchor(base.__name__)}).")
    if attrs.has(cls):
        names = "|".join(field.name for field in attrs.fields(cls) if field.name[0] != "_")
        declared = re.findall(rf"^    ((?:{names}): .+)$", inspect.getsource(cls), re.MULTILINE)
        members += [
            f"- `{re.sub(r' = attrs.field.*', _default_of(cls, line), line)}`" for line in declared
        ]
    for name, member in _own_members(cls).items():
        if isinstance(member, functools.cached_property):
            member = property(member.func)
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if inspect.isfunction(function):
            title = name if isinstance(member, property) else signature(function)
            doc = " ".join(doc_of(function).split())
            members.append(f"- `{title}`: {doc}" if doc else f"- `{title}`")
    return [*parts, "\n".join(members)]


def public_names() -> dict[str, Any]:
    return {name: getattr(module, name) for module in MODULES for name in module.__all__}


def is_class(thing: Any) -> bool:
    return inspect.isclass(thing) and not typing.get_origin(thing)


def entries(names: list[str]) -> list[str]:
    """A table of the names, and then a section for each function and class."""
    rows, sections = [], []
    for name in names:
        thing, title = public_names()[name], f"`{name}`"
        if name in VALUES or not (is_class(thing) or inspect.isfunction(thing)):
            rows.append([title, VALUES.get(name, f"`{thing!r}`")])
            continue
        body = class_parts(thing) if is_class(thing) else [code(signature(thing)), doc_of(thing)]
        summary = re.split(r"(?<=\.) ", " ".join(doc_of(thing).split()))[0]
        rows.append([f"[{title}](#{anchor(name)})", summary])
        sections += [f"### {'class ' if is_class(thing) else ''}{title}", *body]
    return [table(["Name", "What it is for"], rows), *sections]


def anchor(name: str) -> str:
    """A class's heading says so, which tells `Study` from `study`."""
    return f"{'class-' if is_class(public_names()[name]) else ''}{name.lower()}"


def api_page() -> list[str]:
    placed = {*FIRST_NAMES, *FURTHER_NAMES, *metahub.modelling.__all__}
    also_in_core = [name for name in metahub.modelling.__all__ if name in metahub.__all__]
    return [
        "# Python API",
        "This page, the [hooks](hooks.md) and the [recipe keys](plugins.md) are the public API. "
        "Any other name is private, and so is every module of the first-party plugins.",
        "Most programs need only [the first names](#the-first-names). After them come "
        "[studies and errors](#studies-and-errors), the names [for plugin authors]"
        "(#for-plugin-authors), the [modelling toolkit](#the-modelling-toolkit) and the "
        "[tests for plugins](#tests-for-plugins).",
        "## The first names",
        "Import these from `metahub`. [Optimise your own function](../start/python.md) shows them "
        "in use.",
        *entries(FIRST_NAMES),
        "## Studies and errors",
        "These are in `metahub` too. [Studies](../how-to/studies.md#from-python) has an example.",
        *entries(FURTHER_NAMES),
        "## For plugin authors",
        "These are the rest of `metahub`, and [Writing a plugin](../start/tutorial.md) introduces "
        "them. Records are made with keyword arguments.",
        *entries([name for name in metahub.__all__ if name not in placed]),
        "## The modelling toolkit",
        "`metahub.modelling` is for authors of problems and solvers. "
        f"{', '.join(f'`{name}`' for name in also_in_core)} can also be imported from `metahub`.",
        *entries(metahub.modelling.__all__),
        "## Tests for plugins",
        "Import these from `metahub.testing`.",
        *entries(metahub.testing.__all__),
    ]


def pages() -> dict[str, str]:
    made = {"plugins.md": plugins_page(), "hooks.md": hooks_page(), "api.md": api_page()}
    return {
        name: "\n\n".join(filter(None, [NOTICE, *parts])) + "\n" for name, parts in made.items()
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / "reference" / name).write_text(text, "utf-8")
