"""The simulator holds what it says it does."""

import mne_bids
import numpy as np
import pytest
from scipy.signal import welch
from scipy.stats import spearmanr

from ccepflow.core.errors import InputError
from ccepflow.simulate.cohort import write_cohort
from ccepflow.simulate.engine import simulate, truth
from ccepflow.simulate.model import Patient

PATIENT = Patient("01", n_sites=20, n_pulses=3, interval_s=2, pause_s=0, rest_s=40)


@pytest.fixture(scope="module")
def simulation():
    return simulate(PATIENT)


def test_the_background_falls_with_frequency_and_holds_line_noise(simulation):
    sound = simulation.contacts["fault"].isna()
    frequencies, power = welch(simulation.signal[sound, : 40 * 512], 512, nperseg=512)
    power = np.median(power, axis=0)
    assert np.polyfit(np.log(frequencies[15:50]), np.log(power[15:50]), 1)[0] == pytest.approx(-2.2, abs=0.3)
    assert power[60] > 10 * power[55]


def test_responses_vary_fall_with_distance_and_are_often_near_the_noise(simulation):
    sites = simulation.blocks[["first", "second"]]
    distances = [simulation.distances_mm(tuple(sites.loc[r.block]))[r.contact] for r in simulation.responses]
    sizes = np.array([response.amplitude_uv for response in simulation.responses])
    assert spearmanr(distances, sizes).statistic < -0.15
    assert 0.2 < np.mean(sizes < PATIENT.background_uv) < 0.6
    assert set(truth(simulation)["kind"].dropna()) == {"early", "late", "gamma"}


def test_the_truth_table_describes_the_signal():
    quiet = Patient(
        "01", background_uv=0, reference_uv=0, line_uv=0, artifact_uv=0, bad_channels=False, kinds=(1, 0, 0)
    )
    simulation = simulate(quiet)
    block = simulation.pulses[simulation.pulses["block"] == 0]
    average = np.mean([simulation.signal[:, start : start + 512] for start in block["sample"]], axis=0)
    peaks = dict(zip(simulation.channel_names, np.abs(average).max(axis=1), strict=True))
    rows = truth(simulation).head(30)
    assert rows["responds"].any()
    np.testing.assert_allclose(
        rows["channel"].map(peaks), rows["amplitude_uv"].fillna(0), rtol=0.15, atol=1.5
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("file_format", ["edf", "brainvision"])
def test_mne_bids_reads_the_same_signal_and_pulses(tmp_path, file_format):
    patient = Patient("01", n_groups=2, n_sites=2, n_pulses=2, file_format=file_format)
    root = write_cohort(tmp_path / "in", [patient], seed=3)
    path = mne_bids.BIDSPath("01", "01", "ccep", run="01", datatype="ieeg", root=root)
    raw, expected = mne_bids.read_raw_bids(path, verbose="error"), simulate(patient, seed=3)
    np.testing.assert_allclose(raw.get_data() * 1e6, expected.signal, atol=0.1)
    np.testing.assert_allclose(raw.annotations.onset, expected.pulses["onset"], atol=1e-5)
    with pytest.raises(InputError, match="not an empty folder"):
        write_cohort(root, [patient])
