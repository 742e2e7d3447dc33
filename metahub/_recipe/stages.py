"""The stages of a recipe, and the hooks that belong to each."""

import attrs


@attrs.frozen
class Stage:
    required: tuple[str, ...]
    extra: tuple[str, ...] = ()
    optional: bool = False
    # A recipe that is silent on the stage gets the plugin of this name.
    default: str | None = None


STAGES = {
    "problem": Stage(
        ("describe_problem", "evaluate_designs"),
        (
            "check_scenario",
            "offer_covering",
            "offer_linear_model",
            "suggest_search",
            "complete_design",
            "explain_design",
            "explain_failure",
            "draw_map",
        ),
    ),
    "formulation": Stage(
        ("combine_scenarios",),
        ("offer_linear_form", "explain_design", "explain_failure"),
        default="expected",
    ),
    "reference": Stage(("find_optima",), ("designs_evaluated",), default="auto"),
    "solver": Stage(("solve",), default="swarm"),
    "encoding": Stage(("sample_positions", "decode_positions", "encode_designs"), default="direct"),
    "fitness": Stage(("assign_fitness",), default="graded-penalty"),
    "position": Stage(("update_positions",), optional=True, default="qpso"),
    "mutation": Stage(("mutate",), optional=True),
    "memory": Stage(("memorise", "predict_costs"), ("propose_offspring",), optional=True),
    "newcomers": Stage(("spawn_newcomers",), optional=True),
    "repair": Stage(("repair_designs",), optional=True),
    "local_search": Stage(("improve_designs",), optional=True),
    "selection": Stage(("select_survivors",), optional=True),
    "vaccination": Stage(("vaccinate",), ("remember",), optional=True),
    "observer": Stage((), ("report_observations",)),
}

# The plugins that a key of another plugin lists. They inherit a base class, and have no hooks.
PART_KINDS = ("constraint",)

SHARED_HOOKS = ("prepare", "start_run", "iteration_finished", "is_idle")

# The stages that a solver may or may not use.
SEARCH_STAGES = (
    "encoding",
    "fitness",
    "position",
    "mutation",
    "memory",
    "newcomers",
    "repair",
    "local_search",
    "selection",
    "vaccination",
)
