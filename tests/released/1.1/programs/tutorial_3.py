import metahub.testing


class TestTruncation(metahub.testing.Contract):
    stage = "selection"
    component = {"use": "truncation"}  # or an instance of your class
    overrides = {"solver.population": 10}  # only if it needs another recipe
    space = metahub.Permutation(8)  # only to try it on other than bits


TestTruncation().test_a_seed_fixes_the_result()  # pytest finds and runs them all
