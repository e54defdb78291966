from collections import Counter
from itertools import combinations_with_replacement

import pytest

from zmdcore import ZmdError
from zmdcore.model.graph import Degrees
from zmdcore.theory.models import Model
from zmdcore.theory.optimiser import best_regular, fewest_branches, optimise
from zmdcore.theory.solver import Targets, try_solve

TARGETS = Targets(0.01, 0.01)


@pytest.mark.parametrize(
    ("alpha", "channels", "branches", "p_zd"),
    [(0.25, 500, 50, 0.1688), (0.25, 500, 100, 0.3375), (0.25, 512, 64, 0.2109), (0.1, 1000, 50, 0.1937)],
)
def test_reference_values(alpha, channels, branches, p_zd):
    degrees, found = optimise(channels, branches, Model("exact", alpha, None), TARGETS)
    assert found.p_zd == pytest.approx(p_zd, abs=1e-4)
    assert (sum(degrees.channels.values()), sum(degrees.branches.values())) == (channels, branches)


@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.4])
@pytest.mark.parametrize("branches", [30, 77, 200])
@pytest.mark.parametrize("snr_db", [12, 30])
def test_it_meets_the_targets_and_never_loses_to_a_regular_graph(alpha, branches, snr_db):
    model = Model("receiver", alpha, snr_db, looks=16)
    found = optimise(200, branches, model, TARGETS)[1]
    assert found.p_wzd <= 0.01 and found.p_fa <= 0.01 and found.p_d <= 0.999 + 1e-9
    assert found.p_zd >= best_regular(200, branches, model, TARGETS)[1].p_zd - 1e-9


@pytest.mark.parametrize("model", [Model("exact", 0.1, None), Model("exact", 0.4, None), Model("receiver", 0.1, 12, 8)])
def test_no_pair_of_degree_distributions_beats_it_on_a_small_problem(model):
    best = 0.0
    for branch_side in combinations_with_replacement(range(7), 3):
        for channel_side in combinations_with_replacement(range(4), 6):
            if 0 < sum(branch_side) == sum(channel_side):
                found = try_solve(Degrees(Counter(channel_side), Counter(branch_side)), model, TARGETS)
                best = max(best, found.p_zd if found else 0)
    assert optimise(6, 3, model, TARGETS)[1].p_zd == pytest.approx(best, abs=1e-6)


def test_the_fewest_branches_are_the_fewest():
    model = Model("receiver", 0.2, 15, looks=16)
    degrees, found = fewest_branches(300, 0.6, model, TARGETS)
    assert found.p_zd >= 0.6 > optimise(300, sum(degrees.branches.values()) - 1, model, TARGETS)[1].p_zd
    with pytest.raises(ZmdError, match="Even with 300 branches"):
        fewest_branches(300, 0.99999, model, TARGETS)
