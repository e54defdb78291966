"""A board's measurements are judged by their weights, and not trusted beyond what vouches for them."""

import numpy as np
import pytest

from tests.support import records_of

L, FRAMES, LOOKS = 128, 400, 16


def scan_board(cli, branches, occupancy, flags, spread_db=0, snr_db=15, with_noise=False):
    """The scan's outcome, and the shares of the free and of the busy cells that it called vacant."""
    rng, graph = np.random.default_rng(1), np.zeros((branches, L))
    graph[np.arange(L) % branches, rng.permutation(L)] = rng.choice([-1, 1], L) * 10 ** (
        rng.normal(0, spread_db, L) / 20
    )
    busy = rng.random((FRAMES, L)) < occupancy
    powers = (1 + 10 ** (snr_db / 10) * busy) @ graph.T**2 * rng.gamma(LOOKS, 1 / LOOKS, (FRAMES, branches))
    about = {"format": "zmd-measurements", "version": 1, "edges_hz": np.arange(L + 1.0), "frame_s": 1, "looks": LOOKS}
    np.savez("board.npz", powers=powers, graph=graph, **about, **({"noise": (graph**2).sum(1)} if with_noise else {}))
    done, vacant = cli(f"scan board.npz --json --log log --snr-db {snr_db} {flags}"), np.zeros_like(busy)
    for record in records_of("log", "frame"):
        vacant[record["frame"], record["vacant"]] = True
    return done, vacant[~busy].mean(), vacant[busy].mean()


@pytest.mark.parametrize(("occupancy", "flags"), [(0.5, "--occupancy 0.5"), (0.6, "")])
def test_a_band_that_is_too_crowded_to_show_its_floor_is_in_doubt(cli, occupancy, flags):
    done, _, missed = scan_board(cli, 16, occupancy, flags)
    assert missed < 0.012 and done.json["holes"] == [] and "'noise'" in done.err


def test_a_band_that_is_emptier_than_assumed_is_not(cli):
    done, found, _ = scan_board(cli, 16, 0.01, "")
    assert found > 0.85 and done.err == ""


@pytest.mark.slow
@pytest.mark.parametrize("with_noise", [True, False])
def test_weights_are_amplitudes(cli, with_noise):
    _, found, missed = scan_board(cli, 32, 0.1, "--occupancy 0.1", spread_db=6, snr_db=12, with_noise=with_noise)
    assert missed < 0.01 and found > 0.15
