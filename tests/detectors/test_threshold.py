"""The threshold family: planted responses, noise alone, and SciPy or arithmetic as the reference."""

from functools import cache

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from support import epoch_times_ms, judge, make_block, noise_trials

from ccepflow.core.block import Stimulus
from ccepflow.detectors import registry
from ccepflow.detectors.runner import configure, detect
from ccepflow.signal.fir import analytic_signal, apply_fir, decimate, lowpass_taps
from ccepflow.signal.peaks import highest_run, prominent_peak

METHODS = registry.select(["threshold"])
RATE = 1000
TIMES = epoch_times_ms(RATE)


def wave(peak_ms, width_ms=6):
    return np.exp(-0.5 * ((TIMES - peak_ms) / width_ms) ** 2)


def planted(*traces, sd_uv=10, n_trials=10, **epoch):
    """A block with one trace in each channel, over noise."""
    return make_block(
        noise_trials(n_trials, len(traces), RATE, sd_uv=sd_uv) + np.array(traces), RATE, **epoch
    )


@cache
def noise_block(start_ms=-1000, end_ms=1500):
    return make_block(noise_trials(10, 600, 256, (start_ms, end_ms)), 256, start_ms)


@pytest.mark.parametrize("method", METHODS)
def test_a_planted_n1_is_found_with_its_size_and_latency(method):
    result = judge(method, planted(-400 * wave(30, 8), -800 * wave(30, 8), 0 * TIMES))
    assert result.detected.tolist() == [True, True, False]
    assert result.score[1] > result.score[0] > result.threshold[0] > result.score[2]
    # zscore's low-pass takes off a little.
    assert result.amplitude_uv[:2] == pytest.approx([-400, -800], rel=0.15 if method == "zscore" else 0.03)
    assert result.latency_ms[:2] == pytest.approx(30, abs=1)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "percent_max"])
def test_noise_is_seldom_a_response(method):
    result = judge(method, noise_block())
    assert result.ok.all()
    assert result.detected.mean() < 0.06


@pytest.mark.parametrize("epoch_ms", [(-1000, 1500), (-250, 490)])
def test_a_level_from_the_data_passes_its_share_of_noise(epoch_ms):
    result = judge("amplitude", noise_block(*epoch_ms), percentile=80)
    assert result.detected.mean() == pytest.approx(0.2, abs=0.05)


def test_the_level_is_one_for_the_recording_and_can_be_fixed():
    quiet, loud = (
        make_block(noise_trials(10, 20, RATE, sd_uv=sd) - 60 * wave(30), RATE, stimulus=Stimulus(block=sd))
        for sd in (5, 200)
    )
    alone = judge("amplitude", quiet)
    together = detect([quiet, loud], configure({"amplitude": {}}))["amplitude"]
    assert alone.detected.all()
    assert not together[0].detected.any()
    assert together[0].threshold[0] == together[1].threshold[0] > 10 * alone.threshold[0]
    assert not judge("amplitude", quiet, level_uv=100).detected.any()


@pytest.mark.parametrize("method", ["amplitude", "peak_or_area"])
def test_without_a_baseline_window_there_is_no_level(method):
    block = make_block(noise_trials(10, 2, RATE, (-150, 300)), RATE, -150)
    assert set(judge(method, block).status) == {"window_too_short"}


def test_either_peak_or_area_suffices():
    block = planted(-300 * wave(30, 2), -90 * wave(55, 22), -90 * wave(30, 2), sd_uv=1)
    result = judge("peak_or_area", block, peak_level_uv=200, area_level_uv=40)
    assert result.detected.tolist() == [True, True, False]
    area = np.abs(90 * wave(55, 22))[(TIMES >= 10) & (TIMES <= 100)].mean()
    assert result.score[:2] == pytest.approx([300 / 200, area / 40], rel=0.03)


def test_zscore_follows_hays_with_scipy():
    block = planted(-150 * wave(25), 90 * wave(40), -200 * wave(120, 20), sd_uv=30)
    smooth = scipy.signal.filtfilt(scipy.signal.firwin(67, 50, fs=RATE), 1, block.average)
    baseline = smooth[:, (TIMES >= -500) & (TIMES <= -10)]
    z = np.abs(smooth - baseline.mean(axis=1, keepdims=True)) / baseline.std(axis=1, ddof=1, keepdims=True)
    peaks = [[at for at in scipy.signal.find_peaks(row)[0] if 10 <= TIMES[at] <= 50] for row in z]
    result = judge("zscore", block)
    assert result.score == pytest.approx([row[at].max(initial=0) for row, at in zip(z, peaks, strict=True)])
    assert result.detected.tolist() == [True, True, False]


def test_peak_sd_sees_n2_and_counts_in_baseline_sds():
    block = planted(150 * wave(200, 30), 150 * wave(500, 30))
    result = judge("peak_sd", block)
    baseline = block.average[0, (TIMES >= -500) & (TIMES <= -20)]
    assert result.detected.tolist() == [True, False]
    assert result.score[0] == pytest.approx((block.average[0].max() - baseline.mean()) / baseline.std(ddof=1))


N1 = -100 * wave(32, 5)
CORNBLATH_ARTIFACTS = {
    "swamps N1": N1 + 900 * ((TIMES >= 0) & (TIMES <= 8)),
    "too large": N1 + 1100 * wave(250, 10),
    "rings": 100 * np.sin(2 * np.pi * TIMES / 12) * wave(32, 12),
    "N1 rides on it": N1 - 300 * wave(2, 1) - 40 * ((TIMES >= 0) & (TIMES <= 40)),
    "never returns": N1 - 50 * ((TIMES >= 25) & (TIMES <= 200)),
}


@pytest.mark.parametrize("trace", CORNBLATH_ARTIFACTS.values(), ids=CORNBLATH_ARTIFACTS)
def test_each_of_cornblaths_rules_rejects_its_artifact(trace):
    block = planted(trace, N1 - 300 * wave(2, 1) + 20 * wave(12, 3) + 20 * wave(70, 10))
    assert judge("peak_threshold", block).detected.tolist() == [False, True]
    assert judge("peak_threshold", block, reject_artifacts=False).detected.all()


@pytest.mark.parametrize("measure", ["rms", "peak_to_peak"])
def test_percent_max_compares_with_the_whole_block(measure):
    raw = noise_trials(10, 4, RATE, sd_uv=0.5) - np.outer([1000, 300, 150, 50], wave(30))
    raw[0, 0, 1500] = 9000  # a rejected trial puts the largest channel into a part of its own
    result = judge("percent_max", make_block(raw, RATE), measure=measure)
    assert result.score == pytest.approx([100, 30, 15, 5], abs=0.2)
    assert result.detected.tolist() == [True, True, False, False]
    assert judge("percent_max", make_block(raw, RATE), measure=measure, percent=10).detected.sum() == 3


def test_percent_max_has_no_defence_against_noise_alone():
    assert judge("percent_max", noise_block()).detected.mean() > 0.5
    assert judge("percent_max", planted(wave(30))).status.tolist() == ["too_few_channels"]


def test_sustained_needs_its_duration():
    carrier = np.sin(2 * np.pi * TIMES / 8)
    gains = [1 + 4 * (np.abs(TIMES - 50) <= half_ms) for half_ms in (12, 4)]
    result = judge("sustained", planted(*(20 * gain * carrier for gain in gains), sd_uv=0.1))
    assert result.detected.tolist() == [True, False]
    assert result.score[0] == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("n", [64, 65])
def test_analytic_signal_is_scipys(n):
    traces = np.random.default_rng(0).standard_normal((3, n))
    np.testing.assert_allclose(analytic_signal(traces), scipy.signal.hilbert(traces), atol=1e-12)


@pytest.mark.parametrize(("n", "step"), [(700, 1), (701, 4), (90, 8)])
def test_decimation_keeps_the_filters_samples(n, step):
    traces, taps = np.random.default_rng(0).standard_normal((2, 3, n)), lowpass_taps(50, 1000, 66)
    np.testing.assert_allclose(decimate(traces, taps, step), apply_fir(traces, taps)[..., ::step], atol=1e-12)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.floats(0, 6), st.integers(0, 40), st.integers(1, 90))
def test_prominent_peak_is_scipys(seed, prominence, start, length):
    traces = np.random.default_rng(seed).standard_normal((5, 120)).cumsum(axis=1)
    found = prominent_peak(traces, slice(start, start + length), prominence)
    for row, at in zip(traces, found, strict=True):
        peaks = [
            p for p in scipy.signal.find_peaks(row, prominence=prominence)[0] if start <= p < start + length
        ]
        assert at == max(peaks, key=row.__getitem__, default=-1)


def test_highest_run():
    assert highest_run(np.array([9, 1, 4, 5, 6, 2, 8]), 3) == (4, 2)
