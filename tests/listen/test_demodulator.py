import numpy as np
import pytest

from zmdcore.listen.demodulator import Demodulator

TONE_HZ, OFFSET_HZ = 1100, -31_700
TIMES = {rate: np.arange(rate // 2) / rate for rate in (250_000, 2_400_000)}
WAVES = {
    "am": lambda phase: 1 + 0.5 * np.sin(phase),
    "nfm": lambda phase: np.exp(2.5j * np.sin(phase)),
    "wfm": lambda phase: np.exp(50j * np.sin(phase)),
    "usb": lambda phase: np.exp(1j * phase),
    "lsb": lambda phase: np.exp(-1j * phase),
}


def heard(mode, sent, rate):
    times = TIMES[rate]
    samples = (0.01 * WAVES[sent](2 * np.pi * TONE_HZ * times) * np.exp(2j * np.pi * OFFSET_HZ * times)).astype(
        np.complex64
    )
    demodulator = Demodulator(mode, OFFSET_HZ, rate)
    sounds, levels = zip(*(demodulator.feed(block) for block in np.array_split(samples, 37)), strict=True)
    return np.concatenate(sounds), levels[-1]


@pytest.mark.parametrize("rate", TIMES)
@pytest.mark.parametrize("mode", WAVES)
def test_a_known_tone_comes_back_clean_from_blocks_of_any_size(mode, rate):
    sound, level_dbfs = heard(mode, mode, rate)
    assert len(sound) == pytest.approx(24_000, abs=20) and level_dbfs == pytest.approx(-40, abs=1)
    power = abs(np.fft.rfft(sound[-12_000:] * np.hanning(12_000))) ** 2
    assert power[TONE_HZ // 4 - 3 : TONE_HZ // 4 + 4].sum() > 0.98 * power.sum() and 0.05 < sound[-12_000:].std() < 0.7


def test_the_other_sideband_is_shut_out():
    assert heard("usb", "lsb", 250_000)[1] < -80
