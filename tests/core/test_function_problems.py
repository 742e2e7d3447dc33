import numpy as np
import pytest

import metahub

# A row per item. Item 0 is best in the first scenario, 1 in the second, and 2 is a compromise.
VALUES = np.array([[100.0, 20], [40, 50], [80, 44], [1, 1]])


def solve(problem, formulation=None, **tables):
    formulation = formulation or {"use": "expected"}
    return metahub.run(
        {"problem": problem, "formulation": formulation, "stop": {"iterations": 9}, **tables}
    )


@pytest.mark.parametrize("batch", [True, False])
def test_a_function_with_a_constraint_is_maximised(batch):
    def value(bits):
        return bits @ VALUES[:, 0], bits.sum(axis=-1) - 2

    result = solve(metahub.function_problem(value, "abcd", batch=batch, maximise=True))
    assert (result.selected, result.objective) == (["a", "c"], 180)


@pytest.mark.parametrize(("sign", "maximise"), [(1, True), (-1, False)])
@pytest.mark.parametrize("solver", ["swarm", "auto"])
def test_regret_keeps_its_meaning_for_a_maximised_or_negative_objective(sign, maximise, solver):
    problem = metahub.function_problem(
        lambda bits: sign * bits @ VALUES,
        4,
        maximise=maximise,
        probabilities=[0.9, 0.1],
        subset_size=1,
    )
    robust = solve(problem, {"use": "p-robust", "p": 0.25}, solver={"use": solver})
    assert (robust.selected, robust.objective) == (["3"], pytest.approx(sign * 76.4))
    assert [row["regret"] for row in robust.scenarios] == pytest.approx([0.2, 0.12])
    assert solve(problem, {"use": "minmax-regret"}, solver={"use": solver}).objective == 20


def test_a_function_of_one_design_given_as_a_batch_gets_a_hint():
    with pytest.raises(metahub.InputError, match="batch=False"):
        solve(metahub.function_problem(lambda bits: bits.sum(), 4))


def test_a_recipe_file_cannot_name_code_that_is_no_plugin(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("raise AssertionError")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "r.toml").write_text('extends = "exact"\nformulation.use = "mine:Mine"')
    with pytest.raises(metahub.InputError, match="names no installed plugin"):
        metahub.run(tmp_path / "r.toml")
