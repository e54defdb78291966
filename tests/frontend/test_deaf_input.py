"""Input that hears nothing, or not what it seems to, is named."""

import numpy as np
import pytest
import soundfile

from tests import air
from tests.air import FRAME


@pytest.mark.parametrize("period", [100, 4099, 1 << 15, 1 << 18])
def test_a_buffer_that_is_repeated_is_no_data_until_the_driver_recovers(period):
    live = air.noise(1, 40)
    samples = np.concatenate((live, np.resize(live[-period:], 80 * FRAME), air.noise(2, 20)))
    statuses = [frame.status for frame in air.frames_of(samples)]
    assert set(statuses[10:40]) == set(statuses[121:]) == {"ok"} and set(statuses[44:120]) == {"no-data"}


def test_noise_of_less_than_one_code_does_not_repeat_by_chance():
    samples = np.round(0.35 * air.noise(1, 200).view(np.float32)).view(np.complex64) * np.float32(1000 / 128)
    assert "no-data" not in {frame.status for frame in air.frames_of(samples)}


@pytest.mark.parametrize("dead", [np.real, np.imag])
def test_a_dead_i_or_q_is_named(cli, tmp_path, dead):
    assert "mirrored" in cli("scan", air.save(tmp_path, dead(air.noise(1, 30)) + 0j)).err


def test_bytes_of_the_wrong_sign_inside_a_wav_file_are_named(cli):
    codes = np.round(10 * air.noise(1, 30).view(np.float32)).astype(np.int8).reshape(-1, 2)
    for name, values in (("right.wav", codes), ("wrong.wav", codes.view(np.uint8) - 128.0)):
        soundfile.write(name, values / 128, air.RATE, "PCM_U8")
    assert "wrong sign" in cli("scan --iq wrong.wav").err and "sign" not in cli("scan --iq right.wav").err


@pytest.mark.parametrize("impaired", ["", "--leakage-db -60"])
def test_a_stored_floor_works_with_a_span_that_leaves_room_for_probes(cli, tmp_path, impaired):
    flags = f"--span -50k:50k --channels 32 {impaired} {air.save(tmp_path, air.noise(1, 100))}"
    assert cli(f"scan --learn-floor floor.json {flags}").status == 0
    assert np.mean(cli(f"scan --floor floor.json --json {flags}").json["vacant_share"]) > 0.9
