"""A relay's switch is no spike, and spikes beside it still are."""

import numpy as np
import pytest
import scipy
from edf_files import write_edf
from support import shared_data

from ccepflow.analyses.epileptogenicity.settings import SpikeSettings
from ccepflow.analyses.epileptogenicity.spikes import count_spikes, free_stretches
from ccepflow.analyses.epileptogenicity.switching import held_steps, instant_steps
from ccepflow.core.records import Channel
from ccepflow.formats.opening import open_signal
from ccepflow.simulate.spikes import spike_waveform

SETTINGS = SpikeSettings()


def background(rate_hz, n_channels=10, seconds=60):
    pole = np.exp(-2 * np.pi * 2 / rate_hz)
    noise = np.random.default_rng(0).normal(size=(n_channels, seconds * rate_hz))
    return 30 * scipy.signal.lfilter([np.sqrt(1 - pole**2)], [1, -pole], noise)


def add(trace, rate_hz, time_s, wave):
    trace[round(time_s * rate_hz) :][: len(wave)] += wave


def counted(tmp_path, data, rate_hz):
    names = [f"A{n + 1}" for n in range(len(data))]
    signal = open_signal(write_edf(tmp_path / "a.bdf", names, data, n_records=data.shape[1] // rate_hz))
    channels = {at: Channel(name, name, group="A") for at, name in enumerate(names)}
    return count_spikes(signal, channels, free_stretches(signal, [], SETTINGS), SETTINGS, 50)


@pytest.mark.parametrize(
    ("rate_hz", "size_uv", "decay_s", "is_off"),
    [(100, 70_000, 0.25, True), (256, 3000, 0.15, False), (512, 600, 0.08, False), (512, 20_000, 1.6, True),
     (1024, 2000, 0.02, False), (2048, 50_000, 0.08, True)],
)  # fmt: skip
def test_switching_adds_no_spike_and_hides_none(tmp_path, rate_hz, size_uv, decay_s, is_off):
    data, rng = background(rate_hz), np.random.default_rng(1)
    for row, times_s in {2: [4, 9, 26, 31, 55], 7: [6, 15, 28, 40]}.items():
        for time_s in times_s:
            add(data[row], rate_hz, time_s, 500 * spike_waveform(rate_hz, rng))
    decay = size_uv * np.exp(-np.arange(10 * rate_hz) / (decay_s * rate_hz))
    for closed, opened in [(12, 20), (36, 48)]:
        if is_off:
            data[2:4, closed * rate_hz : opened * rate_hz] *= 0.03
        for row, share in {2: 1, 3: -0.6, 4: 0.02}.items():
            for time_s in (closed, opened):
                add(data[row], rate_hz, time_s, share * decay)
    counts, minutes = counted(tmp_path, data, rate_hz)
    assert counts.tolist() == [0, 0, 5, 0, 0, 0, 0, 4, 0, 0]
    assert 0.9 < minutes[7] < 1
    assert (0.45 < minutes[2] < 0.67) if is_off else (0.75 < minutes[2] < minutes[7])


@pytest.mark.parametrize("rate_hz", [100, 200, 1024])
@pytest.mark.parametrize("slow_wave", [0, 1, -1.5])
def test_spikes_and_sharp_waves_are_no_steps(rate_hz, slow_wave):
    (trace,), times = background(rate_hz, 1), np.arange(rate_hz) / rate_hz - 0.2
    for n, rise_s in enumerate(np.geomspace(0.003, 0.035, 28)):
        wave = np.exp(-0.5 * (times / np.where(times < 0, rise_s, 1.4 * rise_s)) ** 2)
        wave += slow_wave * np.exp(-0.5 * ((times - 0.1 - 3 * rise_s) / 0.05) ** 2)
        add(trace, rate_hz, 1 + 2 * n, -3000 * wave)
    assert instant_steps(trace, rate_hz) == held_steps(trace, rate_hz) == []


def test_real_switching_is_found():
    pytest.importorskip("pymef")
    signal = open_signal(next(shared_data("mayo-continuous").rglob("*.mefd")))
    (trace,) = signal.read([signal.labels.index("ROC7")], 0, signal.n_samples)
    found = np.array([time_s for time_s, _ in held_steps(trace, signal.rate_hz)])
    assert all(np.abs(found - time_s).min() < 0.1 for time_s in (225.22, 271.13, 279.19, 325.13))
