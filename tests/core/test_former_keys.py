"""Keys that a program of 1.1 set over `iqpso` still work."""

import pytest

import metahub


def solve(overrides):
    return metahub.optimise(sum, metahub.Binary(9), evaluations=30, overrides=overrides)


@pytest.mark.parametrize(
    ("stage", "key", "value", "plugin"),
    [
        ("position", "guides", 0.5, "adaptive-qpso"),
        ("mutation", "clones", 2, "clonal"),
        ("selection", "on_reals", True, "crowding"),
        ("vaccination", "share", 0.25, "shared-genes"),
    ],
)
def test_a_key_of_a_former_plugin_brings_it_back(stage, key, value, plugin):
    table = solve({f"{stage}.{key}": value}).recipe[stage]
    assert (table["use"], table[key]) == (plugin, value)


def test_a_plugin_that_the_user_names_is_never_replaced():
    with pytest.raises(metahub.InputError, match="has no key 'clones'"):
        solve({"mutation": {"use": "adaptive-clonal", "clones": 2}})
