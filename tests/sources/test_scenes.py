import numpy as np
import pytest

from tests.support import opened
from zmdcore import Settings, ZmdError
from zmdcore.model.band import Band
from zmdcore.sources.scenes.base import NOISE_RMS


def watch(scene, frames):
    """Each channel's power over the noise, and the truth, each of shape (frames, L)."""
    band = Band.of(Settings(), scene.info.sample_rate_hz, scene.info.center_hz, True)
    first, size = scene.align(band), band.frame_samples
    window = np.hanning(size) / np.sqrt(np.sum(np.hanning(size) ** 2)) / NOISE_RMS
    spectra = np.fft.fftshift(np.fft.fft(scene.read(frames * size).reshape(frames, size) * window), axes=1)
    free, busy = zip(*(scene.truth(first + k * size, first + (k + 1) * size) for k in range(frames)), strict=True)
    return (abs(spectra) ** 2).reshape(frames, band.channels, -1).mean(axis=2), np.array(free), np.array(busy)


@pytest.mark.parametrize("name", ["paper", "lively", "tv"])
def test_the_truth_describes_the_samples(name):
    power, free, busy = watch(opened(f"synthetic:{name}"), 100)
    assert power[free].mean() == pytest.approx(1, abs=0.03) and np.mean(power[free] > 2) < 1e-3
    assert np.mean(power[busy] > 6) > 0.98
    assert 0.1 < busy.mean() < 0.6 and not (free & busy).any()


def test_occupancy_and_snr_change_while_a_scene_runs():
    scene = opened("synthetic:paper")
    watch(scene, 2)
    scene.occupancy, scene.snr_db = 0.6, 30
    power, _, busy = watch(scene, 40)
    assert busy.mean() == pytest.approx(0.6, abs=0.02)
    assert 10 * np.log10(power[busy].mean()) == pytest.approx(30, abs=0.6)


def test_a_seed_gives_the_same_samples_in_pieces_of_any_size():
    whole, pieces, other = (opened("synthetic", seed=seed) for seed in (1, 1, 2))
    samples = whole.read(70_000)
    assert (np.concatenate([pieces.read(7000) for _ in range(10)]) == samples).all()
    assert (other.read(70_000) != samples).any()


def test_an_unknown_scene_lists_the_known_ones():
    with pytest.raises(ZmdError, match="lively, ofdm, paper, tv"):
        opened("synthetic:moon")
