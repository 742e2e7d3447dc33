"""A space from outside that says what its genes are is treated as the built-in ones are."""

import numpy as np
import pytest

import metahub
from metahub import Binary, Gene, Genome, Integer, Permutation, Real


class Joined(metahub.Space):
    """Several spaces side by side, and of none of their classes."""

    def __init__(self, *parts):
        self.parts, self.dtype = parts, np.result_type(*(part.dtype for part in parts)).type
        self.genome = sum((part.genome for part in parts[1:]), parts[0].genome)
        self.size, self.cuts = len(self.genome), np.cumsum([part.size for part in parts[:-1]])

    def sample(self, count, rng):
        return np.hstack([part.sample(count, rng) for part in self.parts])

    def nearest(self, points):
        pieces = zip(self.parts, np.hsplit(points, self.cuts.astype(int)), strict=True)
        return np.hstack([part.nearest(piece) for part, piece in pieces])


def twin(space):
    """The same designs and moves, with only the genome to say what they are."""
    other = Joined(space)
    for member in ("moves", "mutate", "cross", "similarity"):
        setattr(other, member, getattr(space, member))
    return other


def designs_tried(space, **overrides):
    tried = []

    def distance(x):
        tried.append(x.tolist())
        return abs(x - np.arange(len(x)) % 3 / 1.5).sum()

    metahub.optimise(distance, space, evaluations=600, seed=1, overrides=overrides)
    return tried


def test_a_joined_genome_knows_each_of_its_genes():
    genome = (
        Genome(Gene.REAL, 2, 0, [5, 9])
        + Genome(Gene.ORDER, 3)
        + Genome(Gene.CHOICE, 1, 0, 4)
        + Genome(Gene.ORDER, 2)
    )
    assert genome.upper.tolist() == [5, 9, 2, 2, 2, 4, 1, 1]
    assert genome.where(Gene.NUMBER | Gene.CHOICE).nonzero()[0].tolist() == [0, 1, 5]
    assert genome.orders == [slice(2, 5), slice(6, 8)]
    assert genome.is_all(~Gene.BIT)
    assert not genome.is_all(Gene.NUMBER)
    assert genome.kind is None
    assert (Genome(Gene.ORDER, 2) + Genome(Gene.ORDER, 2)).kind is None
    assert (Genome(Gene.BIT, 2) + Genome(Gene.BIT, 2)).kind is Gene.BIT


@pytest.mark.parametrize(
    "given",
    [(Gene.REAL, 2), (Gene.NUMBER, 1, 0, 1), ("real", 1, 0, 1), (Gene.REAL, 3, 0, [1, 2])],
)
def test_a_faulty_genome_is_refused(given):
    with pytest.raises(metahub.InputError, match="Genome: give one kind"):
        Genome(*given)


@pytest.mark.slow
@pytest.mark.parametrize(
    "space", [Integer([-9] * 6, [9] * 6), Real([-3] * 4, [1] * 4), Permutation(9)], ids=str
)
def test_a_space_with_the_same_genome_gets_the_same_search(space):
    assert designs_tried(twin(space)) == designs_tried(space)


def test_an_operator_on_numbers_takes_any_mixture_of_them_and_nothing_else():
    tried = designs_tried(Joined(Real([-3], [3]), Integer([-9], [9])), position={"use": "pso"})
    assert min(abs(x) + abs(y - 2 / 3) for x, y in tried) == pytest.approx(1 / 3, abs=0.01)
    with pytest.raises(metahub.InputError, match="works on Integer or Real designs"):
        designs_tried(Joined(Real([0], [1]), Permutation(3)), position={"use": "pso"})


@pytest.mark.parametrize(
    ("part", "costs", "best"),
    [
        (Integer([-2, 1], [4, 7]), [1, -1], [-2, 7]),
        (Permutation(3), [5, 5, 1, 1, 5, 5, 5, 1, 5], [2, 0, 1]),
    ],
)
def test_the_genome_gives_a_linear_model_its_columns(part, costs, best):
    prices = np.array([costs], float)

    class Priced:
        @metahub.hookimpl
        def describe_problem(self):
            return metahub.Problem(space=Joined(part))

        @metahub.hookimpl
        def evaluate_designs(self, designs):
            columns = np.eye(3)[designs].reshape(-1, 9) if part.genome.orders else designs
            return columns @ prices.T, np.zeros(len(designs))

        @metahub.hookimpl
        def offer_linear_model(self):
            return metahub.LinearModel(costs=prices, rows=0 * prices, limits=np.ones(1))

    result = metahub.run({"problem": Priced(), "solver": {"use": "exact"}})
    assert (result.status, result.design) == ("optimal", best)


def test_a_space_of_bits_selects_its_names():
    result = metahub.optimise(lambda x: (x != [1, 0, 1]).sum(), Joined(Binary(3)), evaluations=50)
    assert result.selected == ["1", "3"]


@pytest.mark.slow
def test_vaccination_keeps_each_part_of_a_mixed_design_whole():
    space = Joined(Real([0], [1]), Permutation(5), Integer([0], [99]), Permutation(4))
    seen = []

    class Watching:
        @metahub.hookimpl
        def sample_positions(self, count, rng):
            return space.sample(count, rng)

        @metahub.hookimpl
        def decode_positions(self, positions):
            seen.append(np.array_equal(space.nearest(positions), positions))
            return positions

        @metahub.hookimpl
        def encode_designs(self, designs):
            return designs

    designs_tried(space, encoding=Watching(), vaccination={"use": "shared-genes", "every": 1})
    assert len(seen) > 5
    assert all(seen)
