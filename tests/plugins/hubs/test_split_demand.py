"""Capacities with split demand, `rate` and `shortage_cost`, against enumeration."""

import functools
import math
import os
import zlib

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import metahub
from metahub._solve.check import judge_design, parse_design
from metahub.modelling import LocalSearch, Neighbourhood, WeightedBound
from metahub_hubs.models.facility import FacilityLocation
from metahub_hubs.objectives.capacitated.split import layers, transport
from support import family, oracle
from support.rules import NotBoth
from support.running import task_of

ROUNDS = int(os.environ.get("METAHUB_TEST_ROUNDS", "1"))
EXPECTED = {"use": "expected"}
KINDS = ["served", "shortage", "priced", "set-covering", "max-covering"]
pytestmark = pytest.mark.usefixtures("proofs_in_process")


class Case(family.SitesApart):
    """Loads and capacities are whole numbers of a `unit`, so sharing is an assignment of units."""

    @property
    def problem(self):
        return {key: one for key, one in self.table.items() if key != "unit"}

    def allowed(self, hubs, scenarios):
        both = self.constraints and {2, 3} <= set(map(self.number, hubs))
        return super().allowed(hubs, scenarios) and not both

    def lengths(self, scenario):
        factors = self.distance_factors
        return self.distances[0] * factors[scenario] if factors else self.distances[scenario]

    def prices(self, lengths, scenario):
        """What each customer costs at each site, and unserved."""
        demand, routed = self.demand[scenario], np.isfinite(lengths)
        finite = np.where(routed, lengths, 0)
        if self.use == "hub-covering":
            return np.where(lengths <= self.theta, 0, math.inf), np.full(len(demand), math.inf)
        if self.use == "hub-max-covering":
            lost = 1.0 * (lengths > self.theta)
            if self.theta_outer:
                lost = np.interp(lengths, [self.theta, self.theta_outer], [0, 1])
            return demand[:, None] * lost, demand
        needed = np.where((demand > 0) | (self.loads[scenario] > 0), math.inf, 0)
        unserved = needed if self.shortage_cost is None else self.shortage_cost * demand
        return np.where(routed, (self.rate or 1) * demand[:, None] * finite, math.inf), unserved

    @property
    def loads(self):
        return self.demand if self.load is None else self.load

    def served(self, hubs, lengths, scenario):
        sites, (costs, unserved) = (
            np.subtract(hubs, len(self.nodes)),
            self.prices(lengths, scenario),
        )
        units = (self.loads[scenario] / self.unit).round().astype(int)
        nearest = np.minimum(costs[:, sites].min(axis=1), unserved)
        if self.capacity is None:
            return nearest.sum()
        rooms = (self.capacity[sites, scenario] / self.unit).clip(max=units.sum()).round()
        places = np.append(sites.repeat(rooms.astype(int)), [-1] * units.sum()).astype(int)
        table = np.column_stack((costs, unserved)) / units.clip(min=1)[:, None]
        table = table.repeat(units, axis=0)[:, places]
        try:
            return table[linear_sum_assignment(table)].sum() + nearest[units == 0].sum()
        except ValueError:
            return math.inf

    @functools.cached_property
    def known(self):
        return functools.cache(lambda hubs, s: self.served(hubs, self.lengths(s), s))

    def cost(self, design, scenario):
        if self.use == "hub-max-covering":
            value = self.known(design[0], scenario) - self.demand[scenario].sum()
            return value * (abs(value) > 1e-9 * self.unit)
        served = 0 if self.use == "hub-covering" else self.known(design[0], scenario)
        return self.fixed(design[0], scenario) + served

    def holds(self, design, scenario=None):
        scenarios = self.scenarios if scenario is None else [scenario]
        if not self.allowed(design[0], scenarios):
            return False
        if scenario is None and self.coverage == "expected":
            mean = sum(p * self.lengths(s) for s, p in enumerate(self.probabilities))
            return all(self.served(design[0], mean, s) < math.inf for s in scenarios)
        return all(self.known(design[0], s) < math.inf for s in scenarios)


def drawn(kind, seed, sites, customers):
    rng = np.random.default_rng(seed)

    def often(chance=0.5):
        return rng.random() < chance

    unit, money = rng.choice([1e-6, 1, 1e6], 2)
    distances = 1.0 * rng.integers(0, 9, (customers, sites)) + rng.integers(0, 3, (2, customers, 1))
    distances[rng.random(distances.shape) < (0.1 if often() else 0)] = math.inf
    capacity = 1.0 * rng.integers(0, 11 * customers // sites, (sites, 2))
    capacity[0] = math.inf if often(0.15) else capacity[0]
    costs = money * rng.integers(5, 40, (sites, 2))
    costs[-1, 0] = math.inf if often(0.15) else costs[-1, 0]
    table = {"distances": distances, "probabilities": [0.75, 0.25], "unit": unit}
    table["distance_rows"] = "nodes"
    table |= {"demand": unit * rng.integers(0, 5, (2, customers)), "capacity": unit * capacity}
    table["load"] = unit * rng.integers(0, 5, (2, customers)) if often(0.4) else None
    if often(0.3):
        table |= {"distances": distances[:1], "distance_factors": [1, rng.choice([1, 1.25]).item()]}
    for rule in {"open": [1]}, {"closed": [4]}, {"constraints": [NotBoth()]}:
        table |= rule if often(0.2) else {}
    counted = {"hubs": sites // 2 + 1} if often(0.3) else {}
    counted = counted or {"costs": costs, "max_hubs": sites - 1 if often(0.3) else None}
    if kind == "set-covering":
        table |= {"use": "hub-covering", "limit": "access", "theta": 7, "costs": costs}
        table |= {"coverage": "expected" if often() else "every-scenario", "load": None}
        table["max_hubs"] = sites - 1 if often(0.3) else None
    elif kind == "max-covering":
        table |= {"use": "hub-max-covering", "theta": 4, "theta_outer": 7.5 if often() else None}
        table |= {"hubs": 2} if often() else {"budget": 50 * money, "costs": costs}
    else:
        table |= {"use": "facility-location", "rate": 1.5 * money / unit, **counted}
        if kind == "shortage" or (kind == "priced" and often(0.7)):
            table["shortage_cost"] = 7 * money / unit
        if kind == "priced":
            table |= {"capacity": None, "load": None}
    return Case({}).changed(**table)


def cases(kind, purpose, sites=4, customers=6):
    for turn in range(ROUNDS):
        yield drawn(kind, zlib.crc32(f"{kind} {purpose} {turn}".encode()), sites, customers)


def recipe(case, extends="auto", formulation=EXPECTED):
    return {"extends": extends, "problem": case.problem, "formulation": formulation}


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(layers, "_MOST_SITES_UNCOMPILED", 0)
    monkeypatch.setattr(layers, "_FIRST_PROGRAMMES", 0)


@pytest.mark.parametrize(
    ("kind", "formulation"),
    [
        pytest.param(
            kind,
            one,
            id=f"{kind}-{oracle.label(one)}",
            marks=[pytest.mark.slow] * ((i + j) % 4 > 0),
        )
        for i, kind in enumerate(KINDS)
        for j, one in enumerate(oracle.FORMULATIONS)
    ],
)
def test_a_proof_gives_what_enumeration_finds(kind, formulation):
    solver = "auto" if formulation in oracle.FORMULATIONS[1::3] else "exact"
    for case in cases(kind, formulation):
        if oracle.divides_by_optima(formulation) and 0 in case.optima:
            continue
        result, values = (
            metahub.run(recipe(case, solver, formulation)),
            case.objectives(formulation),
        )
        assert result.status == ("optimal" if values else "infeasible")
        if not values:
            assert result.notes
            continue
        regret = formulation["use"] == "minmax-regret"
        size = 1 if formulation.get("relative") else np.abs([*case.feasible.values()]).max()
        best = pytest.approx(min(values.values()), abs=1e-8 * size)
        assert (1 if regret else case.sign) * result.objective == best
        design = case.hubs_named(result.selected), None
        for scenario, row in enumerate(result.scenarios):
            assert case.sign * row["cost"] == pytest.approx(case.cost(design, scenario))
            assert row["feasible"] == case.holds(design, scenario)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_front_is_that_of_enumeration(kind):
    parts = [EXPECTED, {"use": "worst-case"}]
    for case in cases(kind, "front"):
        both = zip(*(case.objectives(part).values() for part in parts), strict=True)
        points = {tuple(float(f"{value:.10g}") for value in point) for point in both}
        front = [
            p for p in points if not any(q != p and max(np.subtract(q, p)) <= 0 for q in points)
        ]
        result = metahub.run(recipe(case, "auto", {"use": "pareto", "of": parts}))
        found = sorted(tuple(case.sign * np.array(one["objectives"])) for one in result.front or [])
        assert result.status == ("optimal" if front else "infeasible")
        assert np.ravel(found) == pytest.approx(np.ravel(sorted(front)))


@pytest.mark.parametrize("kind", KINDS)
def test_named_hubs_are_judged_and_their_cost_adds_up(kind):
    for case in cases(kind, "check"):
        task = task_of(recipe(case))
        for design in list(case.designs())[3::4]:
            names = ",".join(str(case.number(hub)) for hub in design[0])
            verdict = judge_design(task, parse_design(names, task.problem))
            assert verdict["feasible"] == case.holds(design) != bool(verdict["faults"])
            if case.holds(design):
                value = case.objectives(EXPECTED)[design]
                assert case.sign * verdict["objective"] == pytest.approx(value)


@pytest.mark.parametrize("kind", [one for one in KINDS if one != "priced"])
@pytest.mark.usefixtures("compiled")
def test_compiled_flows_walk_and_bound_agree_with_enumeration(kind, monkeypatch):
    monkeypatch.delattr(transport, "solve_programme")
    for case in cases(kind, "walk", 6, 9):
        task, values = task_of(recipe(case)), case.objectives(EXPECTED)
        designs = list(case.designs())
        found = task.probe(np.array([oracle.bits(np.subtract(one, 9), 6) for one, _ in designs]))
        assert (found.violation == 0).tolist() == [one in values for one in designs]
        assert found.objective[found.violation == 0] == pytest.approx([*values.values()], rel=1e-10)
        if not values:
            continue
        rng, moves, best = np.random.default_rng(1), task.offer(Neighbourhood), min(values.values())
        bound = task.offer(WeightedBound).of(np.array(case.probabilities), task)
        assert bound <= best + 1e-9 * abs(best)
        starts = moves.repair(rng.random((3, 6)) < 0.5, rng)
        ends = [moves.walk(LocalSearch(task=task, rng=rng)).run(start) for start in starts]
        reached = [values.get((tuple(np.flatnonzero(end) + 9), None), math.inf) for end in ends]
        assert min(reached) == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [one for one in KINDS if one != "priced"])
@pytest.mark.usefixtures("compiled")
def test_branching_leads_from_the_worst_design_to_the_best_and_never_past_it(kind):
    for case in cases(kind, "branching", 6, 9):
        if not (values := case.objectives(EXPECTED)):
            continue
        task, best = task_of(recipe(case)), min(values.values())
        task.propose(oracle.bits(np.subtract(max(values, key=values.get)[0], 9), 6))
        bound = functools.partial(task.offer(WeightedBound).of, np.array(case.probabilities), task)
        assert max(bound() for _ in range(40)) == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("seed", range(2 * ROUNDS))
def test_compiled_flows_and_highs_agree_on_a_larger_network_even_where_it_is_short(seed):
    case = drawn(KINDS[seed % 2], seed, 30, 80)
    terms = objective_of(case).terms
    solver, rng = layers.Layers(terms), np.random.default_rng(seed)
    for share in 0.2, 0.4, 0.7:
        opened = rng.random(30) < share
        (quick,), (_, own) = (
            solver.outcomes(opened, [0]),
            transport.transport(terms.alone[0], opened),
        )
        ends = [(one.transport + one.shortage, one.lacking) for one in (quick, own)]
        assert ends[0] == pytest.approx(ends[1], rel=1e-8)


def objective_of(case):
    keys = {key: one for key, one in case.problem.items() if key not in ("use", "constraints")}
    return FacilityLocation(**keys)._objective


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_swarm_alone_finds_the_least_worst_case(kind):
    formulation = {"use": "worst-case"}
    for case in cases(kind, "swarm"):
        result = metahub.run(
            recipe(case, "iqpso", formulation) | {"stop": {"evaluations": 150}}, seed=1
        )
        values = case.objectives(formulation)
        assert result.objective == (
            pytest.approx(case.sign * min(values.values())) if values else None
        )
