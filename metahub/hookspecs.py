# mypy: disable-error-code="empty-body"
"""Every hook, with its contract.

An implementation lists only the arguments that it needs, with no defaults, and changes none of
them. `rng` is the stage's own random stream and `task` is the `Task` being solved. Shapes use N
for designs, n for genes and S for scenarios.

Pluggy's options work on every hook. `tryfirst` and `trylast` order the components that share one.
With `wrapper=True` a component of any stage, such as an observer, may wrap any hook, and then
sees the call and its result. Hooks that several components have give a wrapper a list.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from numpy.random import Generator

    from metahub._solve.task import Task
    from metahub._types.arrays import Bits, Designs, Floats, Indices, Positions
    from metahub._types.population import Offspring, Population, Swarm
    from metahub._types.records import Explanation, Map, Optima, Problem
    from metahub.modelling._covering import Covering
    from metahub.modelling._linear import LinearForm, LinearModel

_broadcast = pluggy.HookspecMarker("metahub")
_single = _broadcast(firstresult=True)


@_broadcast
def prepare(task: Task) -> None:
    """Raise an InputError if this component does not suit the task. Nothing has been solved yet.

    The problem is called last and may do costly set-up here, calling `task.checkpoint()` often.
    """


@_broadcast
def start_run(task: Task) -> None:
    """Set any state afresh: one instance may serve several runs, and is copied for sub-tasks."""


@_broadcast
def iteration_finished(swarm: Swarm, task: Task) -> None:
    """See the swarm after its first evaluation (iteration 0) and after each iteration."""


@_broadcast
def is_idle(task: Task) -> bool:
    """Return True if switching this stage off could not change the task's run.

    It may do nothing in this space, or only serve a stage that `task.uses` shows to be off. An
    ablation asks before any run begins, so as to run no variant that cannot differ from another.
    """


@_single
def describe_problem() -> Problem:
    """Read the data, raise an InputError if it is wrong, and outline the problem."""


@_single
def evaluate_designs(designs: Designs) -> tuple[Floats, Floats] | tuple[Floats, Floats, Floats]:
    """Return the value of each design in each scenario (N, S) and its violation (N,).

    Both are finite. A violation is 0 where the design is feasible and positive where it is not.
    Values are in the problem's own sense: the core negates them if it maximises.

    A third array (N, K) may give each constraint's own value, which holds at 0 or less. The search
    can then follow each one through `task.constraints`. The violation alone decides feasibility.
    """


@_single
def check_scenario(designs: Designs, scenario: int) -> Floats:
    """Return the violation (N,) under one scenario's own constraints, counted from 0.

    Without this hook, every scenario has the constraints of the whole problem.
    """


@_single
def offer_covering(scenario: int | None) -> Covering:
    """Return the constraints of one scenario, or of the whole problem for None, as a covering.

    The costs are those of all scenarios in either case, and none is negative.
    """


@_single
def offer_linear_model(scenario: int | None) -> LinearModel:
    """Return the constraints of one scenario, or of the whole problem for None, as linear rows.

    The costs are those of all scenarios in either case, in the problem's own sense.
    """


@_single
def suggest_search() -> dict[str, Any]:
    """Return recipe tables for the search that suits the problem, which `auto` then runs.

    An example is `{"local_search": {"use": "swap"}, "solver": {"population": 12}}`. They lie over
    the stages of the shipped recipe that the key `extends` names, which is `iqpso` by default. A
    table in the user's recipe takes the place of either.
    It is called as the recipe is read, and cannot be wrapped. Unless it names an `encoding` or
    `extends` a recipe, `auto` then calls `describe_problem` too, to see if designs are subsets.
    """


@_broadcast
def explain_design(design: Designs, costs: Floats, task: Task) -> Explanation:
    """Describe one design (n,), feasible or not, whose scenario costs are `costs` (S,).

    These are costs to minimise, so they are the negated values of a problem that maximises.
    """


@_single
def complete_design(chosen: Bits, task: Task) -> Designs:
    """Return the best design (n,) to be found that selects just these of the space's `choices`.

    `metahub check --design` asks where the space is not bits. Say with `task.note` what is proven.
    """


@_single
def explain_failure(task: Task) -> Explanation | None:
    """Say what to change when no design was found, within `task.seconds_left`.

    The problem is asked first. The formulation is asked only if the problem returns None.
    """


@_single
def draw_map(design: Designs) -> Map | None:
    """Lay a design out in the plane, for the report and for GeoJSON."""


@_single
def combine_scenarios(
    costs: Floats, probabilities: Floats, optima: Floats | None, task: Task
) -> tuple[Floats, Floats]:
    """Return the objective (N,) and any further violation (N,) of scenario costs (N, S).

    Costs are always to be minimised, and may be negative. `optima` (S,) is given where the traits
    have `needs_optima`; a higher optimum must never make a design worse.
    """


@_single
def offer_linear_form(probabilities: Floats, optima: Floats | None, task: Task) -> LinearForm:
    """Return the same objective and limits as a linear programme over the scenario costs."""


@_single
def find_optima(task: Task) -> Optima:
    """Return the scenario optima, usually by solving each `task.scenario(s)`."""


@_single
def designs_evaluated(
    designs: Designs, costs: Floats, problem_violation: Floats, task: Task
) -> None:
    """See each batch before it is scored, and call `task.revise_optima` if the optima move."""


@_single
def solve(task: Task, rng: Generator) -> None:
    """Search until `task.exhausted`. The task keeps the best design that it is shown."""


@_single
def sample_positions(count: int, task: Task, rng: Generator) -> Positions:
    """Return `count` random positions, a row each. Their width and dtype hold for the run."""


@_single
def decode_positions(positions: Positions, task: Task, rng: Generator) -> Designs:
    """Return the design (N, n) of each position."""


@_single
def encode_designs(designs: Designs, positions: Positions, task: Task) -> Positions:
    """Return positions for designs that came from `positions` and may have been changed since."""


@_single
def assign_fitness(
    objective: Floats, violation: Floats, problem_violation: Floats, task: Task, rng: Generator
) -> Floats:
    """Return a fitness (N,), lower being better. Only values of the same call are compared.

    `problem_violation` is the part of `violation` that leaves out the formulation's limits.
    """


@_single
def update_positions(
    swarm: Swarm, task: Task, rng: Generator
) -> Positions | tuple[Positions, Floats] | Offspring:
    """Return the next position of every particle, or a pair of positions and velocities.

    Or return `Offspring`, so that a particle moves only to where it is no worse off.
    """


@_single
def mutate(swarm: Swarm, task: Task, rng: Generator) -> Offspring:
    """Return any number of changed copies of particles. Each costs an evaluation."""


@_single
def memorise(found: Population, task: Task) -> None:
    """See each batch that the search has evaluated. A design that failed has a violation of inf."""


@_single
def predict_costs(designs: Designs, task: Task) -> Floats | None:
    """Return a guess (N,) of how designs would rank, lower being better, at no evaluation's cost.

    Return None while guesses would be poor. Other stages ask through `task.predict`.
    """


@_single
def propose_offspring(swarm: Swarm, task: Task, rng: Generator) -> Offspring:
    """Return any number of positions that promise to be good. Each costs an evaluation."""


@_single
def spawn_newcomers(swarm: Swarm, task: Task, rng: Generator) -> Positions | Offspring:
    """Return the positions of any number of new particles. Each costs an evaluation.

    As `Offspring` they take the places of their parents, however fit those were.
    """


@_single
def repair_designs(designs: Designs, task: Task, rng: Generator) -> Designs:
    """Return the designs (N, n), mended as far as possible, before they are evaluated."""


@_single
def improve_designs(designs: Designs, fitness: Floats, task: Task, rng: Generator) -> Designs:
    """Return the designs (N, n), some of them improved. The core evaluates those that changed.

    Report the effort with `task.count_work`, and return when `task.seconds_left` is 0.
    """


@_single
def select_survivors(swarm: Swarm, count: int, task: Task, rng: Generator) -> Indices:
    """Return the rows (count,) of the particles that go on. A row may repeat."""


@_single
def remember(swarm: Swarm, task: Task) -> None:
    """See the swarm before it moves."""


@_single
def vaccinate(swarm: Swarm, task: Task, rng: Generator) -> Swarm | Offspring:
    """Return a swarm of the same size, usually from `swarm.replaced`.

    Or return `Offspring`, which are tested with those of the next iteration.
    """


@_broadcast
def report_observations() -> Any:
    """Return JSON-like data, which the result holds in `observations` under the plugin's name."""
