import json
from pathlib import Path

import numpy as np
import pytest
from scipy import io

from tests import air
from tests.support import records_of
from zmdcore.formats.design import load_design

FLAGS = "--channels 128 --branches 64 --graph regular --channel-degree 2 --snr-db 12 --seed 5"


@pytest.fixture
def design(cli):
    assert cli(f"design {FLAGS} --out d.json --matrix d.mtx --waveforms d.npz --rate 512k").status == 0
    return json.loads(Path("d.json").read_text())


def test_a_design_runs_as_the_flags_that_made_it(cli, design, tmp_path):
    path = air.save(tmp_path, air.traffic(1, 30, 20, 15)[0])
    assert cli("scan --design d.json --log a", path).status == 0
    assert cli(f"scan {FLAGS} --bins 8 --looks 8 --log b", path).status == 0
    assert records_of("a", "frame") == records_of("b", "frame")
    assert cli("predict --json --design d.json").json["p_zd"] == pytest.approx(
        cli(f"predict --json {FLAGS}").json["p_zd"]
    )


def test_the_stored_edges_and_thresholds_are_what_runs(cli, design, tmp_path):
    design |= {"kind": "custom", "edges": [[k] for k in range(64)], "thresholds": [0] * 32 + [2] * 32}
    Path("d.json").write_text(json.dumps(design, indent=4), "utf-8-sig")
    assert cli("scan --design d.json --log log", air.save(tmp_path, air.noise(1, 30))).status == 0
    assert records_of("log", "frame")[-1]["vacant"] == list(range(32, 64))


def test_the_exports_hold_the_same_graph(design):
    assert [np.flatnonzero(row).tolist() for row in io.mmread("d.mtx").toarray()] == design["edges"]
    with np.load("d.npz") as stored:
        assert stored["version"] == 1 and stored["waveforms"].shape == (16, 64, 1024)
        times = np.arange(1024) / stored["sample_rate_hz"]
        tones = np.exp(2j * np.pi * np.outer(times, stored["edges_hz"][:-1] + 2000))
        response = np.mean(abs(stored["waveforms"] @ tones) ** 2, axis=0)
    assert [np.flatnonzero(row > 0.1).tolist() for row in response] == design["edges"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("format", "other"),
        ("version", 99),
        ("kind", "magic"),
        ("model", 3),
        ("channels", "many"),
        ("branches", None),
        ("looks", 10**9),
        ("taper", "kaiser"),
        ("max_miss", 2),
        ("snr_db", float("nan")),
        ("edges", [[0]]),
        ("edges", [[0, 0]] * 64),
        ("edges", [[128]] * 64),
        ("edges", [[0.5]] * 64),
        ("thresholds", [1.0]),
        ("thresholds", [-1] * 64),
    ],
)
def test_a_damaged_design_names_the_field(cli, design, field, value):
    Path("d.json").write_text(json.dumps(design | {field: value}))
    done = cli("scan synthetic --design d.json")
    assert done.status == 2 and f"'{field}'" in done.err


def test_thresholds_of_the_paper_s_models_are_not_used_by_the_monitor(cli):
    assert cli("design --model exact --snr-db 25 --channels 64 --branches 32 --max-miss 0.1 --out d.json").status == 0
    fields, model = load_design(Path("d.json"))
    assert model == "exact" and fields["branch_thresholds"] is None and fields["wiring"].branches == 32
