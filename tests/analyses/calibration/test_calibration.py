"""Quiet stretches, shams, thresholds and intervals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.proportion import proportion_confint
from support import make_block, noise_trials

from ccepflow.analyses.calibration.experiment import Experiment
from ccepflow.analyses.calibration.injection import background_sd, response_shapes
from ccepflow.analyses.calibration.quiet import find_steps, without
from ccepflow.analyses.calibration.rates import effective_count, sham_threshold, smallest_detectable, wilson
from ccepflow.analyses.calibration.settings import Settings
from ccepflow.analyses.calibration.shams import Template, reuse
from ccepflow.analyses.calibration.sources import (
    Background,
    channels_at_rest,
    flipped_source,
    quiet_source,
    rest_background,
)
from ccepflow.analyses.calibration.tables import method_rows
from ccepflow.core.block import Stimulus
from ccepflow.core.errors import InputError, UserError
from ccepflow.core.records import Channel, Pulse
from ccepflow.dataset.source import Source
from ccepflow.detectors.runner import configure
from ccepflow.epochs.settings import EpochSettings
from ccepflow.epochs.store import EpochsFile, epochs_writer
from ccepflow.formats.base import Segment, Signal
from ccepflow.implant.inventory import Inventory
from ccepflow.montages.layout import Layout
from ccepflow.montages.settings import MontageSettings
from ccepflow.pulses.protocol import Disturbance
from ccepflow.pulses.settings import PulseSettings
from ccepflow.simulate.background import coloured_noise
from ccepflow.simulate.spikes import spike_waveform

RATE = 256
NAMES = [f"A{number}" for number in range(1, 13)]
CHANNELS = [Channel(name, name, index, contact_1=name) for index, name in enumerate(NAMES)]
TEMPLATE = Template(Stimulus("01", "run", 0, "A1-A2", ("A1", "A2"), 5.0), 10, (-1000, 1500), 10)


class Noise(Signal):
    def __init__(self, seconds, gap_at_s=None):
        self.path, self.labels, self.rate_hz, self.n_samples = Path("rest.edf"), NAMES, RATE, seconds * RATE
        rng = np.random.default_rng(0)
        self.data = np.array([30 * coloured_noise(self.n_samples, RATE, rng) for _ in NAMES], np.float32)
        self.gap_at_s = gap_at_s

    @property
    def segments(self):
        if self.gap_at_s is None:
            return super().segments
        cut = self.gap_at_s * RATE
        return [Segment(0.0, 0, cut), Segment(self.gap_at_s + 100.0, cut, self.n_samples)]

    def read(self, picks, start, stop, out=None):
        assert 0 <= start < stop <= self.n_samples
        return np.positive(self.data[picks, start:stop], out=out)


def source_of(signal, pulses=(), disturbances=(), templates=(TEMPLATE,)):
    background = Background("quiet", signal, CHANNELS, pulses, disturbances)
    return quiet_source(background, templates, EpochSettings(), None, recovery_s=1)[0]


def draws(source, n=40):
    return [source.draw(TEMPLATE, TEMPLATE.stimulus, k % 2, np.random.default_rng(k)) for k in range(n)]


SPANS = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 20)).map(lambda s: (s[0], s[0] + s[1])))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(SPANS)
def test_spans_against_counting_samples(spans):
    depth = np.zeros(80)
    for start, stop in spans:
        depth[start:stop] += 1
    left = [sample for start, stop in without([(0, 80)], spans, 1) for sample in range(start, stop)]
    assert left == np.flatnonzero(depth == 0).tolist()
    if spans:
        assert reuse(np.array(spans)) == pytest.approx((depth**2).sum() / depth.sum())


def test_shams_avoid_pulses_seizures_gaps_and_unlisted_steps():
    signal = Noise(200, gap_at_s=150)
    onsets = [*range(5, 150, 5), *range(255, 300, 5)]
    pulses = [Pulse(onset, None, None, status="bad") for onset in onsets]
    signal.data[:, 103 * RATE :] += 500
    shams = draws(source_of(signal, pulses, [Disturbance("seizure", 40, 60, None)]))
    used = np.zeros((2, signal.n_samples), dtype=bool)
    for sham in shams:
        for start, stop in sham.spans:
            used[sham.half, start:stop] = True
            assert not start < 150 * RATE < stop
    for start_s, stop_s in [(40, 60), (103, 104), *((s % 250 + 150 * (s > 250),) * 2 for s in onsets)]:
        assert not used[:, start_s * RATE - 1 : max(stop_s, start_s + 1) * RATE - 1].any()
    assert used.mean() > 0.2
    assert not used.all(axis=0).any()
    assert {(sham.block.n_trials, sham.block.times_ms[0], sham.block.times_ms[-1]) for sham in shams} == {
        (10, -1000, 1500)
    }


def test_shams_leave_out_recovering_contacts_and_marked_channels():
    pulses = [Pulse(onset, "A5-A6", 5, contact_1="A5", contact_2="A6") for onset in range(0, 200, 5)]
    block = draws(source_of(Noise(200), pulses, [Disturbance("seizure", 0, 200, ["A9"])]), 1)[0].block
    assert np.array(NAMES)[~block.usable].tolist() == ["A1", "A2", "A5", "A6", "A9"]


def test_short_intervals_give_shorter_shams_or_none():
    def extent(interval_s):
        source = source_of(Noise(120), [Pulse(onset, None, None) for onset in np.arange(0, 120, interval_s)])
        return source and source.extent_ms

    assert [extent(s) for s in (5, 3.6, 3, 2.5, 2)] == [
        (-1000, 1500),
        (-1000, 1000),
        (-500, 1000),
        (-500, 600),
        None,
    ]


def test_a_spike_is_no_step():
    traces = Noise(10).data
    spike = 1000 * spike_waveform(RATE, np.random.default_rng(0))
    traces[:, 500 : 500 + len(spike)] += spike
    assert not len(find_steps(traces, RATE))
    traces[:3, 2000] += 1000
    assert set(find_steps(traces, RATE)) <= {1999, 2000, 2001}
    assert len(find_steps(traces, RATE))


def test_flipped_shams_cancel_the_response_and_need_several_trials(tmp_path):
    raw = noise_trials(8, 2, RATE, sd_uv=1)
    raw[..., 300:320] += 1000
    block = make_block(raw, RATE)
    with epochs_writer(tmp_path / "epochs.h5", list(block.channels)) as writer:
        writer.add(block)
    with EpochsFile(tmp_path / "epochs.h5") as epochs:
        template = replace(TEMPLATE, n_trials=8)
        sham = flipped_source(epochs, [template]).draw(
            template, template.stimulus, 0, np.random.default_rng(0)
        )
        assert flipped_source(epochs, [replace(TEMPLATE, n_trials=1)]) is None
    assert np.abs(sham.block.average).max() < 3
    assert np.array_equal(np.abs(sham.block.data), np.abs(block.data))


def test_a_method_over_currents_counts_each_site_once_and_others_do_not_depend_on_it():
    templates = [replace(TEMPLATE, stimulus=replace(TEMPLATE.stimulus, current_ma=ma)) for ma in (1, 2, 3)]
    layout = Layout("referential", NAMES, [[name] for name in NAMES])

    def rows(*names):
        methods = configure({name: {} for name in names})
        experiment = Experiment(source_of(Noise(300)), templates, MontageSettings(), methods, [1], seed=0)
        outcomes = experiment.run([layout], [120])["referential"]
        return [method_rows(detector, outcomes, Settings()) for detector, _ in methods]

    (over_currents, no_curve), other = rows("intensity_correlation", "max_stat")
    assert (over_currents["n_shams"], over_currents["status"], no_curve) == (40, "too_few_shams", [])
    assert (other[0]["n_shams"], other[0]["status"]) == (120, "ok")
    assert rows("max_stat") == [other]


def test_injected_shapes_start_smoothly_after_the_artifact():
    block = make_block(noise_trials(10, 30, 2048), 2048, artifact_ms=(-5, 15))
    shapes = response_shapes(block, np.random.default_rng(0))
    assert np.abs(shapes).max(axis=1) == pytest.approx(1)
    assert not shapes[:, block.times_ms <= 15].any()
    assert np.abs(np.diff(shapes)).max() < 0.15
    assert background_sd(block).mean() == pytest.approx(30, rel=0.05)


@pytest.mark.parametrize("n", [99, 250])
def test_a_threshold_holds_its_rate_on_fresh_scores(n):
    # For uniform scores, the chance of passing a level is 1 minus the level.
    passed = [1 - sham_threshold(scores, 0.01) for scores in np.random.default_rng(0).random((3000, n))]
    assert 0.007 < np.mean(passed) < 0.0105
    assert np.isnan(sham_threshold(np.arange(98), 0.01))


def test_wilson_matches_statsmodels():
    hits, n = np.array([0, 3, 50]), 50
    assert np.array(wilson(hits / n, n)) == pytest.approx(
        np.array(proportion_confint(hits, n, method="wilson")), abs=1e-6
    )


def test_intervals_cover_when_a_blocks_channels_go_together():
    rng, blocks, covered = np.random.default_rng(0), np.repeat(np.arange(30), 20), []
    for _ in range(300):
        hits = rng.random(600) < rng.beta(0.5, 2, 30)[blocks]
        counts = [effective_count(hits, blocks, reuse=1), 600]
        covered.append([low < 0.2 < high for low, high in zip(*wilson(hits.mean(), counts), strict=True)])
    ours, naive = np.mean(covered, axis=0)
    assert ours > 0.9 > 0.7 > naive
    assert effective_count(hits, blocks, reuse=4) == pytest.approx(counts[0] / 4)


@pytest.mark.parametrize(
    ("found", "expected"),
    [([0, 0.6, 1], 2**1.5), ([0.9, 0.6, 1], 2**1.5), ([0.9, 1, 1], 1), ([0, 0.2, 0.7], np.nan)],
)
def test_smallest_detectable(found, expected):
    assert smallest_detectable(np.array([1, 2, 4]), np.array(found), 0.8) == pytest.approx(
        expected, nan_ok=True
    )


def test_a_rest_recordings_own_events_are_heeded(tmp_path, monkeypatch):
    path = tmp_path / "events.tsv"
    rows = [
        "onset\tduration\ttrial_type\telectrodes_involved_onset\telectrical_stimulation_site",
        "1\t2\tartefact\tA2,A3\tn/a",
        "20\t0\telectrical_stimulation\tn/a\tA1-A2",
        "30\t15\telectrical_stimulation\tn/a\tA1-A2",
    ]
    path.write_text("\n".join(rows))
    monkeypatch.setattr("ccepflow.analyses.calibration.sources.open_signal", lambda path: Noise(50))
    source = Source("rest", "01", tmp_path / "rest.edf", {"events.tsv": [path]})
    found = rest_background(source, Inventory("01", "run", CHANNELS, RATE), CHANNELS, PulseSettings())
    assert [pulse.onset for pulse in found.pulses] == [20]
    spans = [(each.start_s, each.stop_s, each.channels) for each in found.disturbances]
    assert spans == [(1, 3, ["A2", "A3"]), (30, 45, None)]


def test_an_unsuitable_rest_recording_is_refused(tmp_path):
    rest = Noise(2)
    rest.labels = NAMES[::-1]
    assert channels_at_rest(rest, CHANNELS, RATE)[0].file_index == 11
    with pytest.raises(InputError, match="sampled at 256 Hz"):
        channels_at_rest(rest, CHANNELS, 512)
    with pytest.raises(InputError, match=r"lacks 1 .* 'B1'"):
        channels_at_rest(rest, [*CHANNELS, Channel("B1", "B1", 12)], RATE)
    with pytest.raises(UserError, match="does not exist"):
        Settings(rest={"01": tmp_path / "none.edf"}).check_rest([["01", "run"]], all_subjects=True)
    with pytest.raises(UserError, match="Did you mean '01'"):
        Settings(rest={1: tmp_path}).check_rest([["01", "run"]], all_subjects=True)
