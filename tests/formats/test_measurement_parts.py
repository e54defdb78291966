"""An export of measurements survives a kill and a full disk."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from zmdcore.formats import files, measurements

SCAN = "scan synthetic --channels 64 --frames 900 --no-audit --json"


@pytest.fixture(autouse=True)
def a_part_for_each_batch(monkeypatch):
    monkeypatch.setattr(measurements, "_PART_S", -1.0)


def test_what_a_kill_leaves_opens_under_the_name_that_was_given(cli, monkeypatch):
    close = measurements.MeasurementWriter.close
    monkeypatch.setattr(measurements.MeasurementWriter, "close", lambda it: (shutil.copy("run1", "killed"), close(it)))
    whole = cli(f"{SCAN} --measurements run1").json
    assert np.load("run1")["powers"].shape[0] == 900
    assert cli("scan run1 --json").json["vacant_share"] == cli("scan killed --json").json["vacant_share"]
    assert cli("scan killed --json").json["vacant_share"] == whole["vacant_share"]
    Path("killed").write_bytes(Path("killed").read_bytes()[:-100])
    assert 300 < cli("scan killed --json").json["frames"] < 900


def test_so_does_what_a_full_disk_leaves(cli, monkeypatch):
    def write_until_full(file, data):
        file.write(data[: (room := 300_000 - file.tell())])
        if len(data) > room:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "write_all", write_until_full)
    done = cli(f"{SCAN} --measurements m.npz")
    assert done.status == 1 and "No space left" in done.err and 100 < cli("scan m.npz --json").json["frames"] < 900
