"""Single-trial amplitudes, trends and phase, against libraries, closed forms and planted truth."""

import math
from itertools import permutations

import numpy as np
import pytest
import scipy
from statsmodels.regression.linear_model import OLS, burg
from support import epoch_times_ms, make_block, noise_trials

from ccepflow.analyses.variability import ongoing
from ccepflow.analyses.variability.rhythm import Lead, find_rhythm
from ccepflow.analyses.variability.settings import PhaseSettings, Settings, TrialSettings
from ccepflow.analyses.variability.trials import accepted, amplitudes, polarity_follows_order, sides, trend
from ccepflow.signal.correlation import circular_linear, spearman, spearman_p
from ccepflow.signal.waveforms import bump
from ccepflow.simulate.variability import narrowband

RATE, WINDOW = 512, (-500, 900)
TIMES = epoch_times_ms(RATE, WINDOW)
TRIALS = TrialSettings()


def block_of(raw, **options):
    return make_block(raw, RATE, WINDOW[0], **options)


def lead_of(block):
    return Lead.of(block, sides(block, TRIALS)[0])


def test_spearman_matches_scipy_with_missing_values():
    rng = np.random.default_rng(0)
    x, values = np.cumsum(rng.integers(1, 4, 60)), rng.standard_normal((60, 8))
    values[rng.random(values.shape) < 0.2] = np.nan
    expected = [scipy.stats.spearmanr(x, column, nan_policy="omit") for column in values.T]
    found = spearman(x, values)
    assert found.r == pytest.approx([e.statistic for e in expected])
    assert found.p_value == pytest.approx([e.pvalue for e in expected], rel=0.03)


def test_spearman_p_follows_the_exact_distribution_into_its_tail():
    n = 9
    rho = 1 - 6 * ((np.array(list(permutations(range(n)))) - np.arange(n)) ** 2).sum(axis=1) / (n**3 - n)
    levels = np.array([0.5, 0.7, 0.8, 0.9, 0.95])
    exact = [(np.abs(rho) >= level - 1e-9).mean() for level in levels]
    ratio = spearman_p(levels, np.array(n)) / exact
    assert ratio[:3] == pytest.approx(1, abs=0.1)
    assert ((ratio[3:] >= 1) & (ratio[3:] < 3)).all()
    assert spearman_p(np.array(1.0), np.array(n)) >= 2 / math.factorial(n) * 0.999


def test_circular_linear_is_the_multiple_correlation_with_sine_and_cosine():
    rng = np.random.default_rng(0)
    angles = rng.uniform(-np.pi, np.pi, (200, 1))
    values = np.cos(angles - 1) + 0.5 * rng.standard_normal((200, 1))
    values[:5] = np.nan
    (r, p_value, n), preferred = circular_linear(angles, values)
    expected = OLS(
        values, np.hstack([np.ones_like(angles), np.cos(angles), np.sin(angles)]), missing="drop"
    ).fit()
    assert (n[0], r[0] ** 2) == pytest.approx((195, expected.rsquared))
    assert np.log(p_value[0]) == pytest.approx(scipy.stats.chi2.logsf(195 * expected.rsquared, 2))
    assert preferred[0] == pytest.approx(1, abs=0.15)
    assert np.isnan(circular_linear(np.ones((200, 1)), values)[0].r).all()


@pytest.mark.parametrize("lowpass_hz", [30, None])
def test_amplitudes_match_a_plain_computation(lowpass_hz):
    block = block_of(noise_trials(12, 2, RATE, WINDOW) - 150 * bump(TIMES, 30, 0.3))
    found = amplitudes(block, np.ones((12, 2), dtype=bool), TrialSettings(lowpass_hz=lowpass_hz))
    for component, (start, end) in {"n1": (15, 50), "n2": (50, 300), "prestim": (-300, -200)}.items():
        side = (TIMES > 15) & (TIMES <= 800) if start > 0 else TIMES < -5
        for trial, channel in np.ndindex(12, 2):
            trace = block.data[trial, channel, side].astype(float)
            if lowpass_hz:
                trace = scipy.signal.filtfilt(*scipy.signal.butter(4, 30, fs=RATE), trace)
            trace = scipy.signal.detrend(trace)
            peaks = [p for sign in (1, -1) for p in scipy.signal.find_peaks(sign * trace, height=0)[0]]
            sizes = [abs(trace[p]) for p in peaks if start <= TIMES[side][p] <= end]
            assert found[component][trial, channel] == pytest.approx(
                max(sizes, default=np.nan), 1e-5, nan_ok=True
            )


def test_large_trials_are_dropped_but_not_for_their_artifact():
    raw = noise_trials(3, 1, RATE, WINDOW)
    raw[0, 0, (TIMES > 0) & (TIMES < 14)] += 3000
    raw[1, 0, (TIMES > 400) & (TIMES < 410)] += 1500
    raw[2, 0, (TIMES > 850) & (TIMES < 860)] += 1500
    assert accepted(block_of(raw, artifact_fill="linear"), TRIALS)[:, 0].tolist() == [True, False, True]


def test_a_trend_needs_more_than_ten_peaks():
    values = np.tile(np.arange(12.0)[:, None], 2)
    values[:1, 0] = values[:2, 1] = np.nan
    found = trend(np.arange(12, 0, -1), values, TRIALS.min_trials)
    assert (found.rho[0], found.sd_uv[0]) == pytest.approx((-1, 11**0.5))
    assert np.isnan([found.rho[1], found.sd_uv[1]]).all()


def test_a_polarity_that_changes_midway_is_flagged():
    block = block_of(noise_trials(10, 1, RATE, WINDOW))
    for polarity, flagged in (([1] * 10, False), ([1, -1] * 5, False), ([1] * 5 + [-1] * 5, True)):
        block.trials["polarity"] = polarity
        assert polarity_follows_order(block) is flagged


def rhythmic_trials(rhythm_hz, n_trials=200, drifting=False, rms_uv=30):
    """A rhythm in a 1/f background of 30 µV, and its true phase at each pulse."""
    rng = np.random.default_rng(1)
    if drifting:
        rhythm = narrowband(n_trials * len(TIMES), RATE, rhythm_hz, rng).reshape(n_trials, -1)
    else:
        rhythm = 2**0.5 * np.exp(2j * np.pi * (rhythm_hz * TIMES / 1000 + rng.random((n_trials, 1))))
    raw = noise_trials(n_trials, 1, RATE, WINDOW) + rms_uv * rhythm.real[:, None]
    return raw, np.angle(rhythm[:, TIMES == 0][:, 0])


@pytest.mark.parametrize("rhythm_hz", [4, 6, 10, 13])
@pytest.mark.parametrize(("drifting", "rms_uv", "limit"), [(False, 30, 30), (True, 60, 30), (True, 30, 40)])
def test_the_phase_of_a_known_rhythm(rhythm_hz, drifting, rms_uv, limit):
    """A drifting rhythm also fades at times, and then has hardly any phase to find."""
    raw, truth = rhythmic_trials(rhythm_hz, drifting=drifting, rms_uv=rms_uv)
    lead = lead_of(block_of(raw, line_hz=60))
    found = find_rhythm(lead.power()[:, 0].mean(axis=0), PhaseSettings()).frequency_hz
    error = np.degrees(np.angle(np.exp(1j * (lead.phase(0, found, PhaseSettings().cycles) - truth))))
    print(f"{rhythm_hz} Hz, {rms_uv} µV, drifting {drifting}: mean error {np.abs(error).mean():.0f}°")
    assert found == pytest.approx(rhythm_hz, abs=0.3)
    assert np.abs(error).mean() < limit
    assert abs(error.mean()) < 10


def test_the_lowest_peak_is_the_rhythm_and_noise_has_none():
    noise = noise_trials(200, 20, RATE, WINDOW)
    spectra = lead_of(block_of(noise)).power().mean(axis=0)
    assert np.isnan([find_rhythm(power, PhaseSettings()).frequency_hz for power in spectra]).all()
    both = lead_of(block_of(rhythmic_trials(5)[0] + rhythmic_trials(12)[0])).power()[:, 0].mean(axis=0)
    assert find_rhythm(both, PhaseSettings()).frequency_hz == pytest.approx(5, abs=1)


@pytest.mark.parametrize("remove_line_noise", [False, True])
def test_nothing_after_the_pulse_changes_the_phase(remove_line_noise):
    raw, _ = rhythmic_trials(6, 30)
    changed = raw + (TIMES >= 0) * (400 * bump(TIMES, 20, 0.6) + 500 * np.sin(2 * np.pi * 0.05 * TIMES))
    blocks = [block_of(trials, line_hz=50, remove_line_noise=remove_line_noise) for trials in (raw, changed)]
    # The stored samples before the pulse do change, which is what the estimate must withstand.
    assert np.abs(blocks[0].data - blocks[1].data)[..., TIMES < 0].max() > 10
    first, second = (lead_of(block).phase(0, 6, 2.5) for block in blocks)
    assert np.abs(np.angle(np.exp(1j * (first - second)))).max() < 1e-4


def test_a_short_lead_gives_no_phase():
    assert lead_of(make_block(noise_trials(12, 1, RATE, (-200, 900)), RATE, -200)) is None


def test_burg_matches_statsmodels():
    series = np.diff(noise_trials(1, 1)[0, 0].astype(float))
    assert ongoing.burg(series[None], 6) == pytest.approx(burg(series, 6, demean=False)[0], abs=1e-6)


def test_the_forecast_continues_a_rhythm():
    raw = 50 * np.cos(
        2 * np.pi * 0.007 * TIMES + np.linspace(0, 2 * np.pi, 60, endpoint=False)[:, None, None]
    )
    noisy = raw + noise_trials(60, 1, RATE, WINDOW, sd_uv=1)
    steps = ongoing.coarse_steps(noisy[..., TIMES < 0], RATE, np.ones((60, 1), dtype=bool))
    error = (
        ongoing.forecast(steps, ongoing.fit_autoregression(steps[:, 0])[None], RATE, 100)
        - raw[..., TIMES >= 0][..., :100]
    )
    assert error.std(axis=-1).mean() < 3


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"detector": "peak_treshold"}, "Did you mean 'peak_threshold'"),
        ({"montage": "bipolr"}, "Did you mean 'bipolar'"),
        ({"trials": {"n1_ms": [5, 50]}}, "after artifact_ms"),
    ],
)
def test_bad_settings_are_explained(values, message):
    with pytest.raises(ValueError, match=message):
        Settings.model_validate(values)
