"""The position update can be switched off, as any optional stage can."""

import metahub

OFF = {"position.use": "none", "mutation.use": "clonal"}


def test_clones_alone_search_and_the_result_says_so():
    seen = []
    result = metahub.optimise(
        sum, metahub.Binary(12), evaluations=900, seed=1, overrides=OFF, callback=seen.append
    )
    assert (result.objective, result.recipe["position"]) == (0, {"use": "none"})
    assert len(seen) == result.iterations + 1


class Asking:
    @metahub.hookimpl
    def start_run(self, task):
        self.used = task.uses("position"), task.using({"fitness": {}}).uses("position")


def test_it_stays_off_in_a_sub_task_and_a_silent_recipe_has_the_default():
    recipe = {"problem": metahub.function_problem(lambda x: x.sum(axis=1), 4)}
    for tables, used in (OFF, None), ({}, "qpso"):
        asking = Asking()
        metahub.run(recipe | {"stop": {"iterations": 1}, "observer": asking}, overrides=tables)
        assert asking.used == (used, used)
