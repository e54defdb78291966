import numpy as np
import pytest

from zmdcore import Settings, regular_graph
from zmdcore.frontend.aic import Aic, branch_outputs, branch_powers
from zmdcore.model.band import Band
from zmdcore.theory.promise import effective_looks

RATE = 12_000.0
BANDS = [(True, None), (True, (-1234.5, 2100)), (False, None), (False, (300, 2700))]


def make(is_complex, span, taper="hann", frames=2, channels=12, bins=4, looks=2):
    settings = Settings(channels=channels, branches=5, bins=bins, looks=looks, span=span)
    aic = Aic(Band.of(settings, RATE, 0.0, is_complex), taper, seed=3)
    parts = np.random.default_rng(0).standard_normal((aic.lead + frames * aic.band.frame_samples + aic.trail, 2), "f4")
    return aic, parts.view(np.complex64)[:, 0] if is_complex else parts[:, 0].copy()


def windows_of(aic, samples, frame):
    numbers = frame * aic.windows + np.arange(aic.windows)
    starts = aic.lead + aic.waveforms.window_starts(numbers)
    return [(number, samples[start:][: aic.band.look_samples]) for number, start in zip(numbers, starts, strict=True)]


def low_pass_in_time(aic, window):
    """The one waveform that all channels share: B lines around 0 Hz."""
    band = aic.band
    offsets_hz = (np.arange(band.bins) + 0.5 - band.bins / 2) * band.bin_hz
    times_s = np.arange(band.look_samples) / RATE
    return aic.waveforms.low_pass(np.array([window]))[0] @ np.exp(-2j * np.pi * np.outer(offsets_hz, times_s))


def carriers_in_time(aic, window):
    band = aic.band
    centres_hz, times_s = band.edges_hz[:-1] + band.channel_hz / 2, np.arange(band.look_samples) / RATE
    phases = aic.waveforms.carrier_phases(np.array([window]))[0]
    return phases[:, None] * np.exp(-2j * np.pi * np.outer(centres_hz, times_s))


def scaled_taper(aic):
    taper = aic.waveforms.taper
    return taper * (1 if aic.band.is_complex else 2) / np.sqrt(len(taper) * np.sum(taper**2))


@pytest.mark.parametrize("taper", ["hann", "none"])
@pytest.mark.parametrize(("is_complex", "span"), BANDS)
def test_one_fft_equals_a_literal_mixer_and_integrator(is_complex, span, taper):
    aic, samples = make(is_complex, span, taper)
    graph = regular_graph(12, 5, channel_degree=2)
    fast = branch_outputs(aic.transform(samples, 0)[0][1], graph)
    for row, (window, look) in zip(fast, windows_of(aic, samples, 1), strict=True):
        per_channel = low_pass_in_time(aic, window) * carriers_in_time(aic, window)  # L multipliers
        literal = [np.sum(look * scaled_taper(aic) * per_channel[heard].sum(axis=0)) for heard in graph.neighbours()]
        np.testing.assert_allclose(row, literal, atol=1e-5)


@pytest.mark.parametrize(("is_complex", "span"), BANDS)
def test_one_waveform_times_a_sum_of_carriers_is_the_same_receiver(is_complex, span):
    aic, samples = make(is_complex, span)
    graph = regular_graph(12, 5, channel_degree=2)
    fast = branch_outputs(aic.transform(samples, 0)[0][0], graph)
    for row, (window, look) in zip(fast, windows_of(aic, samples, 0), strict=True):
        for output, heard in zip(row, graph.neighbours(), strict=True):
            waveform = low_pass_in_time(aic, window) * carriers_in_time(aic, window)[heard].sum(axis=0)  # M multipliers
            assert output == pytest.approx(look @ (scaled_taper(aic) * waveform), abs=1e-5)
            assert output == pytest.approx(look @ aic.waveforms.in_time(np.array(heard), window), abs=1e-5)


@pytest.mark.parametrize(("is_complex", "span"), BANDS)
@pytest.mark.parametrize("place", [0.03, 0.5, 4.97, 7.02, 11.9])
def test_a_tone_is_loudest_in_the_channel_that_holds_it(is_complex, span, place):
    aic, samples = make(is_complex, span, looks=32, frames=1)
    tone = np.exp(2j * np.pi * (aic.band.low_hz + place * aic.band.channel_hz) / RATE * np.arange(len(samples)))
    shares = aic.transform(tone.astype("c8") if is_complex else tone.real.astype("f4"), 0)[0][0]
    assert np.mean(abs(shares) ** 2, axis=0).argmax() == int(place)


@pytest.mark.parametrize(("taper", "bins"), [("hann", 8), ("hann", 2), ("hann", 1), ("none", 4)])
def test_noise_in_a_branch_scatters_as_the_effective_looks_say(taper, bins):
    aic, samples = make(True, None, taper, frames=400, channels=40, bins=bins, looks=4)
    graph = regular_graph(40, 20, channel_degree=1)
    powers = np.array([branch_powers(shares, graph) for shares in aic.transform(samples, 0)[0]])
    assert powers.mean() == pytest.approx(2 * 2 / 40, rel=0.06 / bins**0.5)  # two channels' share of noise with power 2
    looks = powers.mean() ** 2 / powers.var()
    assert looks == pytest.approx(effective_looks(4, bins, taper), rel=6 * np.sqrt(2 / powers.size))
