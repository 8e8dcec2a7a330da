"""Our detector: the evidence for a smooth response, given the spectrum of the pair's own background.

docs/reference/connections.md explains each step and gives the measured error rates.
"""

import numpy as np

from ccepflow.core.block import OK, Block
from ccepflow.core.parameters import ours
from ccepflow.detectors.base import Detector, Judged, Needs, Verdict
from ccepflow.detectors.cleaning import cleaned_average
from ccepflow.detectors.evidence.fit import SECOND_DECAY_MS, SECOND_DECAY_Z, background_of, fit_traces  # noqa: F401 (released here)
from ccepflow.detectors.evidence.shared_noise import Overview, quieter
from ccepflow.detectors.evidence.traces import (  # noqa: F401 (released here)
    MIN_BASELINE_SAMPLES,
    MIN_RATE_HZ,
    MIN_TRIALS,
    MIN_WINDOW_SAMPLES,
    ModelSettings,
    working_traces,
)
from ccepflow.detectors.evidence.waves import SMOOTHING as PEAK_SEARCH  # noqa: F401 (released here)
from ccepflow.detectors.evidence.waves import describe


class Settings(ModelSettings):
    fdr: float = ours(0.05, "False discovery rate: a pair responds if q is below it", gt=0, lt=1)


def judge(block: Block, settings: Settings, rng: np.random.Generator) -> Verdict:
    traces = working_traces(block, settings)
    fit = fit_traces(quieter(traces, Overview.of(traces, settings), settings), settings)
    has_background = np.ptp(traces.before, axis=2).max(axis=1) > 0
    verdict = Verdict(
        np.where(has_background, fit.score, np.nan),
        p_value=fit.p_value,
        status=np.where(traces.valid.sum(axis=1) < MIN_TRIALS, "too_few_trials", OK),
    )
    if not block.calls_only:
        own = background_of(traces, settings)
        peak = describe(cleaned_average(block, traces, own), block, traces, own).largest
        verdict.amplitude_uv, verdict.latency_ms = peak.value, peak.latency_ms
    return verdict


def finish(results: list[Judged], settings: Settings, rng: np.random.Generator) -> None:
    for result in results:
        result.detected = result.q_value < settings.fdr


DETECTOR = Detector(
    id="whitened",
    family="data_driven",
    subcategory=None,
    definition=(
        "the average, whitened by an autoregressive model of the pair's baseline and cleared of "
        "ringing, mains "
        "hum, amplifier decay and the noise that silent channels share, holds more energy in smooth "
        "waves than random rotations of its trials do, at "
        "a false discovery rate over the recording"
    ),
    score="log likelihood ratio of a smooth response against background alone",
    citation="ccepflow, docs/reference/connections.md",
    fidelity="ours",
    parameters=Settings,
    judge=judge,
    needs=Needs(trials=MIN_TRIALS, rate_hz=MIN_RATE_HZ),
    whole_block=True,
    finish=finish,
)
