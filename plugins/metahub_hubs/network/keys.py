"""The recipe keys that every location problem shares."""

from pathlib import Path
from typing import Any, Literal

import attrs
from attrs.validators import ge

from metahub import Floats, parameter


@attrs.frozen(kw_only=True, eq=False, slots=False)
class NetworkKeys:
    """The base class of a location problem, which adds the keys of its own model."""

    nodes: Path | None = parameter(
        None,
        "A table of the places to serve, with x, y or lat, lon. Beside `distances` or `roads` it "
        "only supplies names, costs, demand and the map.",
    )
    sites: Path | None = parameter(
        None, "A table of candidate sites. By default every node is one."
    )
    distances: Path | Floats | list[Path | Floats] | None = parameter(
        None,
        "A distance table, or one per scenario: among the nodes, or between sites and nodes. "
        "FILE#SHEET names a sheet.",
    )
    roads: Path | list[Path] | None = parameter(
        None,
        "Instead of `distances`: rows of from, to and length, or one such table per scenario. "
        "Distances are the shortest paths.",
    )
    links: Path | Floats | list[Path | Floats] | None = parameter(
        None, "Distances among the sites, where neither `distances` nor coordinates give them."
    )
    sites_apart: bool | None = parameter(
        None,
        "True where sites and nodes are different places although they have the same ids. False "
        "where they are the same although the data suggests otherwise.",
    )
    distance_factors: list[float] | None = parameter(
        None, "One multiplier per scenario on a single set of distances."
    )
    unit: Literal["km", "mi"] | None = parameter(
        None, "The unit of great circles, by default km. Other distances are only labelled by it."
    )
    crs: str | None = parameter(
        None,
        'The coordinate system of places whose file names none, such as "EPSG:27700", or "plane".',
    )
    costs: Literal["file"] | Path | float | Floats | None = parameter(
        None,
        "A table with a row per site and a column per scenario (or the transpose), one number, or "
        '"file" for those in `file`. A cost of inf bars a site. A model that needs costs takes '
        "the cost columns of `sites` or `nodes` by default.",
    )
    cost_columns: list[str] | None = parameter(
        None, "The cost columns, where their names do not start with 'cost'."
    )
    demand: Path | str | list[str] | Floats | None = parameter(
        None,
        "The column of `nodes` or `distances` that weighs each node, or one per scenario, or a "
        "table of orders, which are summed for each customer.",
    )
    capacity: Literal["file"] | Path | float | str | list[str] | Floats | None = parameter(
        None,
        "The most load that a site can serve: a number, a column of the sites, a column per "
        'scenario, a table or an array with a row per site, or "file" for those in `file`.',
    )
    load: Path | float | str | list[str] | Floats | None = parameter(
        None,
        "What each customer takes of a `capacity`: a number, or any form of `demand`. By "
        "default its `demand`, or the demand in a uflp file.",
    )
    cover: int | str | Floats | None = parameter(
        None,
        "How many hubs a customer needs within the radius: a number or a column. By default 1.",
    )
    flows: Path | Floats | list[Path | Floats] | None = parameter(
        None, "A table of flows from row to column, or one per scenario."
    )
    open: list[str | int] | Path | dict[str, Any] | None = parameter(
        None,
        "The sites that must be hubs: a list, a table of sites, or those with a value in a column, "
        'as in { column = "status", is = "existing" }.',
    )
    closed: list[str | int] | Path | dict[str, Any] | None = parameter(
        None, "The sites that may not be hubs, in any form of `open`."
    )
    max_hubs: int | None = parameter(None, "The most hubs that a design may have.", ge(1))
    scenarios: list[str] | None = parameter(
        None, "The scenarios' names. By default they come from the data."
    )
    probabilities: list[float] | None = parameter(None, "One per scenario. By default equal.")
    file: Path | None = parameter(None, "Instead of tables: one file in a classic layout.")
    random_nodes: int | None = parameter(
        None, "Instead of data: this many random nodes in a square of 1000.", ge(1)
    )
    random_seed: int = parameter(1, "The seed of the random nodes.", ge(0))
    layout: Literal["cab", "ap", "pmed", "uflp", "bare", "labelled", "headed", "long"] | None = (
        parameter(
            None,
            "The layout of `file`, or of the distance tables. By default it is detected. CAB flows "
            "are divided by their total, and AP distances by 1000.",
        )
    )
    columns: dict[str, str | int | list[str | int]] | None = parameter(
        None, 'Which column is which, by name or number, such as { name = "Ort", lat = "Y" }.'
    )
    distance_column: str | int | list[str | int] | None = parameter(
        None,
        "In the long form, the column of distances by name or number, or one per scenario.",
    )
    distance_rows: Literal["nodes", "sites"] | None = parameter(
        None,
        "What the rows (or origins) of distances between sites and nodes are. By default the "
        "other tables tell.",
    )
    direction: Literal["longer", "to-site", "from-site"] | None = parameter(
        None,
        "Which way counts between a customer and a site, where the two differ. By default the "
        "longer, with a warning.",
    )
    missing_pairs: Literal["no-route"] | None = parameter(
        None, "What a pair means that a distance table lacks. By default it is an error."
    )
    missing_flows: Literal["zero"] | None = parameter(
        None, "Take every blank or absent flow as 0, and never as the flow of the way back."
    )
    cost_rows: Literal["nodes", "scenarios"] | None = parameter(
        None, "What the rows of `costs` are. By default it is detected."
    )
    numbering: Literal["from-1", "file"] | None = parameter(
        None, "How nodes that a long table numbers from 0 are shown. By default from 1."
    )
    encoding: str | None = parameter(None, "The code page of text files that are not Unicode.")
    decimal: Literal[".", ","] | None = parameter(
        None, "The decimal mark, where a file leaves it open."
    )

    @property
    def _follows_routes(self) -> bool:
        """Whether the model counts each leg the way that it is travelled, whatever `direction`."""
        return False

    @property
    def _needs_costs_to_count_hubs(self) -> bool:
        """Whether nothing but fixed costs can say how many hubs open."""
        return False
