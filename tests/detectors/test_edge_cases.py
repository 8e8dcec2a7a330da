"""Every detector in the catalogue on the awkward recordings that clinics really make."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import epoch_times_ms, make_block, noise_trials

from ccepflow.core.block import Stimulus
from ccepflow.core.records import Channel, Pulse
from ccepflow.detectors import registry
from ccepflow.detectors.runner import configure, detect
from ccepflow.epochs.extract import read_block
from ccepflow.epochs.plan import plan_blocks
from ccepflow.epochs.settings import EpochSettings
from ccepflow.formats.base import Signal
from ccepflow.simulate.engine import simulate
from ccepflow.simulate.model import Patient

pytestmark = [
    pytest.mark.xdist_group("detector_edge_cases"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
every_detector = pytest.mark.parametrize("detector", registry.catalogue(), ids=lambda detector: detector.id)
REFUSALS = {"too_few_trials", "sampling_rate", "needs_currents", "window_too_short", "needs_sites"}
N_RESPONDING = 2


def run(detector, blocks):
    """The results, after checking what must hold for any of them."""
    results = detect(blocks, configure({detector.id: {}}))[detector.id]
    for result in results:
        assert np.isfinite(result.score[result.ok]).all()
        assert np.isnan(result.score[~result.ok]).all()
        assert not result.detected[~result.ok].any()
        assert not ((result.p_value < 0) | (result.p_value > 1)).any()
    return results


def obvious_trials(n_trials, rate_hz, window_ms, seed):
    """Noise, and in the first channels a response that no method should miss: N1, P1, N2 and high gamma."""
    raw, times = noise_trials(n_trials, 4, rate_hz, window_ms, 20, seed), epoch_times_ms(rate_hz, window_ms)

    def wave(peak_ms, width_ms):
        return np.exp(-0.5 * ((times - peak_ms) / width_ms) ** 2)

    rng = np.random.default_rng(seed)
    gamma = np.sin(2 * np.pi * 100 * times / 1000 + rng.uniform(0, 7, (n_trials, N_RESPONDING, 1)))
    evoked = -700 * wave(30, 7) + 300 * wave(65, 10) - 300 * wave(150, 40)
    raw[:, :N_RESPONDING] += evoked + 80 * (wave(55, 12) + wave(200, 60)) * gamma
    return raw


@cache
def obvious_blocks(n_trials=10, rate_hz=512, window_ms=(-1000, 1500)):
    """Four sites at one current."""
    return [
        make_block(
            obvious_trials(n_trials, rate_hz, window_ms, seed=site),
            rate_hz,
            window_ms[0],
            Stimulus("01", "run", site, f"S{site}-T{site}", (f"S{site}", f"T{site}"), 5.0),
        )
        for site in range(4)
    ]


def assert_found_or_refused(detector, blocks):
    results = run(detector, blocks)
    status = np.array([result.status[:N_RESPONDING] for result in results])
    detected = np.array([result.detected[:N_RESPONDING] for result in results])
    assert set(status.ravel()) <= {"ok", *REFUSALS}
    judged = status == "ok"
    # A randomised test on few trials may miss one of the eight.
    assert (judged & ~detected).sum() <= 1, "an obvious response was silently missed"
    return set(status.ravel())


@every_detector
def test_a_single_current_is_judged_unless_the_method_needs_more(detector):
    expected = "needs_currents" if detector.needs.currents > 1 else "ok"
    assert assert_found_or_refused(detector, obvious_blocks()) == {expected}


@every_detector
def test_one_trial(detector):
    status = assert_found_or_refused(detector, obvious_blocks(n_trials=1))
    if detector.needs.trials > 1:
        assert status == {"too_few_trials"}
    if detector.family == "threshold":
        assert status == {"ok"}


@every_detector
def test_the_fewest_trials_that_a_method_accepts_can_give_a_response(detector):
    assert_found_or_refused(detector, obvious_blocks(n_trials=detector.needs.trials))


@every_detector
def test_256_hz(detector):
    status = assert_found_or_refused(detector, obvious_blocks(rate_hz=256))
    assert (status == {"sampling_rate"}) == (detector.needs.rate_hz > 256)


@every_detector
@pytest.mark.parametrize("window_ms", [(-500, 992), (-250, 492)], ids=["1 Hz", "2 Hz"])
def test_responses_in_a_fast_train(detector, window_ms):
    assert_found_or_refused(detector, obvious_blocks(window_ms=window_ms))


@every_detector
def test_a_flat_channel_is_not_judged_and_leaves_the_others_alone(detector):
    raw = obvious_trials(10, 512, (-1000, 1500), seed=0)
    (without,) = run(detector, [make_block(raw, 512)])
    (result,) = run(detector, [make_block(np.pad(raw, [(0, 0), (0, 1), (0, 0)], constant_values=7), 512)])
    assert result.status.tolist() == [*without.status, "flat"]
    np.testing.assert_array_equal(result.score[:-1], without.score)


@every_detector
def test_a_channel_that_a_montage_cancels_is_no_response(detector):
    block = obvious_blocks()[0]
    data = block.data.copy()
    data[:, -1] = 0
    (result,) = run(detector, [replace(block, data=data)])
    assert not result.detected[-1]


class SimulatedSignal(Signal):
    def __init__(self, simulation):
        self.values, self.rate_hz = simulation.signal, simulation.patient.rate_hz
        self.n_samples = self.values.shape[1]

    def read(self, picks, start, stop, out=None):
        out[:] = self.values[picks, start:stop]
        return out


@cache
def train_blocks(interval_s, artifact_uv, every=1):
    """A patient without responses, through the workflow's epoching. Only every n-th pulse is listed."""
    patient = Patient(
        "01", n_groups=1, group_size=10, n_sites=4, n_pulses=10 * every, interval_s=interval_s, pause_s=0,
        rest_s=2, connectivity=0, artifact_uv=artifact_uv, bad_channels=False,
    )  # fmt: skip
    simulation = simulate(patient)
    names, signal, settings = simulation.channel_names, SimulatedSignal(simulation), EpochSettings()
    channels = [Channel(name, name, index, contact_1=name) for index, name in enumerate(names)]
    pulses = [
        Pulse(row.onset, None, row.current_ma, contact_1=names[row.first], contact_2=names[row.second])
        for row in simulation.pulses.iloc[::every].itertuples()
    ]
    plans = plan_blocks("01", "run", pulses, signal, settings)
    return [read_block(signal, channels, plan, settings, patient.line_hz)[0] for plan in plans]


def calls(detector, blocks):
    results = run(detector, blocks)
    assert {status for result in results for status in result.status} <= {"ok", "stimulated", *REFUSALS}
    return (
        np.concatenate([getattr(result, name) for result in results]) for name in ("detected", "latency_ms")
    )


@every_detector
@pytest.mark.parametrize("interval_s", [1.0, 0.5], ids=["1 Hz", "2 Hz"])
def test_the_next_pulse_is_not_detected(detector, interval_s):
    detected, latency_ms = calls(detector, train_blocks(interval_s, artifact_uv=1500))
    # The same background without artifacts gives the method's own false positives.
    by_chance, _ = calls(detector, train_blocks(interval_s, artifact_uv=0))
    # The trains follow without a pause, so a first trial holds the decay of the contacts stimulated before.
    stimulated = [block.status == "stimulated" for block in train_blocks(interval_s, artifact_uv=1500)]
    rested = ~np.concatenate([stimulated[0], *stimulated[:-1]])
    assert detected[rested].sum() <= by_chance[rested].sum() + 3  # of about 27 pairs
    assert not (latency_ms > 1000 * interval_s - 5).any()


def test_the_check_above_notices_a_pulse_inside_the_window():
    """With every other pulse of a 4 Hz train unlisted, the epochs do hold the next artifact."""
    detected, latency_ms = calls(registry.get("peak_sd"), train_blocks(0.25, artifact_uv=1500, every=2))
    assert detected.sum() > 16
    assert np.median(latency_ms[detected]) == pytest.approx(250, abs=4)
