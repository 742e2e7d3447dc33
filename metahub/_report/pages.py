"""Fill a page's template. Everything is escaped but the figures."""

import re
from typing import Any

import jinja2

from metahub._recipe.writing import toml_text
from metahub._types.figures import amount
from metahub._version import __version__

_FIGURE = re.compile(r"[-+<]?[\d.]+(?![\d,]*, )|-$|inf$|no design")


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("metahub._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "toml": toml_text}
    environment.tests["figures"] = _holds_figures
    return environment.get_template(template).render(version=__version__, **values)


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else amount(value, digits=7)


def _holds_figures(cells: list[Any]) -> bool:
    return all(_FIGURE.match(_cell(cell)) for cell in cells)
