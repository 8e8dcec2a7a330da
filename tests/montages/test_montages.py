"""The nine montages, against their definitions written out plainly."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from support import epoch_times_ms, noise_trials

from ccepflow.core.block import Stimulus
from ccepflow.core.errors import UnsupportedMontage
from ccepflow.core.records import Channel, Contact
from ccepflow.epochs.counts import to_counts
from ccepflow.epochs.prepare import prepare_block
from ccepflow.epochs.settings import EpochSettings
from ccepflow.epochs.store import EpochsFile, epochs_writer
from ccepflow.montages.apply import rereference
from ccepflow.montages.carla import carla_members, first_maximum, least_correlation
from ccepflow.montages.layout import define_layout
from ccepflow.montages.settings import MONTAGES, CarlaSettings, MontageSettings
from ccepflow.montages.store import MontageBlocks, write_montage

RATE, WINDOW = 256, (-500, 500)
# Shaft A lacks contact 4. G is a grid of 3 rows of 3.
PLACES = {f"A{n}": (0, n) for n in (1, 2, 3, 5, 6)} | {f"B{n}": (0, n) for n in range(1, 6)}
PLACES |= {f"G{n + 1}": divmod(n, 3) for n in range(9)}
NAMES = list(PLACES)
CHANNELS = [Channel(name, name, contact_1=name, group=name[0]) for name in NAMES]
CONTACTS = [
    Contact(name, "seeg", name[0], *place, tissue="white" if name in ("A2", "A3", "A5", "A6") else "gray")
    for name, place in PLACES.items()
]


def block_of(raw, site=("B1", "B2"), bad=("G9",), **settings):
    status = np.array(["stimulated" if n in site else "bad_channel" if n in bad else "ok" for n in NAMES])
    stimulus = Stimulus("01", "run", 0, "-".join(site), site, 5.0)
    epoch = EpochSettings(**{"baseline_ms": None, **settings})
    return prepare_block(raw.copy(), RATE, 128, NAMES, epoch, stimulus=stimulus, status=status)[0]


@pytest.fixture
def raw():
    return noise_trials(4, len(NAMES), RATE, WINDOW)


def under(montage, block, channels=CHANNELS, **settings):
    settings = MontageSettings(**settings)
    return rereference(block, define_layout(montage, channels, CONTACTS, settings, "01"), settings, 0)


def traces(block, *names):
    return block.data[:, [block.channels.index(name) for name in names]]


def assert_reference(derived, block, members, combine=np.mean, channel="A1"):
    expected = traces(block, channel)[:, 0] - combine(traces(block, *members), axis=1)
    np.testing.assert_allclose(traces(derived, channel)[:, 0], expected, atol=1e-3)


GOOD = [name for name in NAMES if name not in ("B1", "B2", "G9")]


def test_bipolar_uses_true_neighbours_only(raw):
    block = block_of(raw)
    derived = under("bipolar", block)
    assert (
        " ".join(derived.channels)
        == "A1-A2 A2-A3 A5-A6 B1-B2 B2-B3 B3-B4 B4-B5 G1-G2 G2-G3 G4-G5 G5-G6 G7-G8 G8-G9"
    )
    np.testing.assert_array_equal(traces(derived, "A5-A6"), traces(block, "A5") - traces(block, "A6"))
    unjudged = {
        name: status for name, status in zip(derived.channels, derived.status, strict=True) if status != "ok"
    }
    assert unjudged == {"B1-B2": "stimulated", "B2-B3": "stimulated", "G8-G9": "bad_channel"}


def test_laplacian_has_two_neighbours_or_four_on_a_grid(raw):
    block = block_of(raw)
    derived = under("laplacian", block)
    assert derived.channels == ("A2", "B2", "B3", "B4", "G5")
    assert_reference(derived, block, ["A1", "A3"], channel="A2")
    assert_reference(derived, block, ["G2", "G4", "G6", "G8"], channel="G5")


def test_common_references_leave_out_stimulated_and_bad_channels(raw):
    block = block_of(raw)
    assert under("referential", block) is block
    assert_reference(under("car", block), block, GOOD)
    assert_reference(under("median", block), block, GOOD, np.median)
    assert_reference(under("unstim", block), block, [name for name in GOOD if name[0] != "B"])


def test_unstim_on_a_grid_leaves_out_the_neighbours(raw):
    block = block_of(raw, site=("G1", "G2"), bad=())
    assert_reference(under("unstim", block), block, [*NAMES[:10], "G7", "G8", "G9"])


def test_car_is_by_headbox(raw):
    block = block_of(raw)
    derived = under("car", block, [replace(c, headbox="2" if c.group == "G" else "1") for c in CHANNELS])
    assert_reference(derived, block, [name for name in GOOD if name[0] != "G"])
    assert_reference(derived, block, [name for name in GOOD if name[0] == "G"], channel="G1")


def test_lowvar_and_whitematter_take_the_quietest(raw):
    quiet = ["A3", "A6", "B4", "G2"]  # a fifth of the 16 good channels, rounded up
    raw[:, [NAMES.index(name) for name in [*quiet, "B1", "G9"]]] *= 0.05
    block = block_of(raw)
    assert_reference(under("lowvar", block), block, quiet)
    assert_reference(under("whitematter", block), block, ["A3", "A6"])
    named = under("whitematter", block, whitematter={"contacts": {"01": ["b05"]}})
    assert_reference(named, block, ["B5"])
    assert named.status[NAMES.index("B5")] == "flat"


def test_a_rejected_trial_enters_no_reference_and_spoils_its_derivations(raw):
    raw[0, 1, 200] = 9000
    block = block_of(raw)
    expected = block.data[0, 0] - traces(block, *(name for name in GOOD if name != "A2"))[0].mean(axis=0)
    np.testing.assert_allclose(under("car", block).data[0, 0], expected, atol=1e-3)
    assert under("bipolar", block).valid.sum(axis=0)[:3].tolist() == [3, 3, 4]


def test_a_block_without_reference_channels_is_not_judged(raw):
    derived = under("whitematter", block_of(raw, bad=("A2", "A3", "A5", "A6")))
    assert set(derived.status) == {"no_reference", "bad_channel", "stimulated"}


def test_unsupported_montages_say_why():
    exported = [Channel("A1-A2", "A1-A2", contact_1="A1", contact_2="A2")]
    assert define_layout("bipolar", exported, CONTACTS, MontageSettings()).channels == ["A1-A2"]
    for montage, channels, contacts, reason in [
        ("car", exported, CONTACTS, "already bipolar"),
        ("bipolar", CHANNELS[2:4], CONTACTS, "neighbours"),
        ("whitematter", CHANNELS, [], "white matter"),
    ]:
        with pytest.raises(UnsupportedMontage, match=reason):
            define_layout(montage, channels, contacts, MontageSettings())


@pytest.mark.parametrize("has_level", [True, False])
@pytest.mark.parametrize("montage", MONTAGES)
def test_the_stored_montage_gives_the_same_block(tmp_path, raw, montage, has_level):
    block = block_of(raw, baseline_ms=(-500, -20))
    with epochs_writer(tmp_path / "epochs.h5", NAMES) as writer:
        writer.add(block)
    with EpochsFile(tmp_path / "epochs.h5") as epochs:
        write_montage(tmp_path / "montage.h5", montage, epochs, CHANNELS, CONTACTS, MontageSettings(), 0)
    if not has_level:
        with h5py.File(tmp_path / "montage.h5", "r+") as file:
            for group in file.get("blocks", {}).values():
                del group["level"]
    with MontageBlocks(tmp_path / "epochs.h5", tmp_path / "montage.h5") as blocks:
        [stored] = blocks
    direct = under(montage, block)
    for name in ("data", "artifact", "valid", "status"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(direct, name))
    np.testing.assert_allclose(
        np.median(stored.data[:, :, stored.window((-500, -20))], axis=-1), 0, atol=1e-4
    )


@pytest.mark.parametrize("reach_ms", [None, (0, 0), (-100, 300)])
@pytest.mark.parametrize("baseline_ms", [None, (-300, -20)])
@pytest.mark.parametrize("montage", MONTAGES)
def test_one_pass_over_counts_gives_the_same_bits(tmp_path, monkeypatch, raw, montage, baseline_ms, reach_ms):
    scales = np.array([np.linspace(0.1, 0.4, len(NAMES)), np.full(len(NAMES), 0.3)], np.float32)
    raw[:, :, 128:140] += 500 * np.exp(-np.arange(12) / 4)  # a decay
    raw[:, 1], scales[:, 1], raw[2, 7] = raw[:, 0], scales[:, 0], 0  # shorted contacts, and a rejected trial
    recorded = np.rint(raw / scales[0, :, None]) * scales[0, :, None] + scales[1, :, None]
    block, faults = prepare_block(recorded, RATE, 128, NAMES, EpochSettings(baseline_ms=baseline_ms))
    with epochs_writer(tmp_path / "epochs.h5", NAMES) as writer:
        writer.add(block, to_counts(block, scales, faults.level))
    with EpochsFile(tmp_path / "epochs.h5") as epochs:
        channels = [replace(own, headbox=own.group) for own in CHANNELS]
        write_montage(tmp_path / "montage.h5", montage, epochs, channels, CONTACTS, MontageSettings(), 0)
    both = []
    for is_compiled in (False, True):
        monkeypatch.setattr("ccepflow.montages.apply.kernels_pay", lambda own=is_compiled: own)
        with MontageBlocks(tmp_path / "epochs.h5", tmp_path / "montage.h5") as blocks:
            both.append(blocks.block(0, reach_ms))
    for name in ("data", "zero", "channels", "artifact", "valid", "status", "decay_uv"):
        np.testing.assert_array_equal(*(getattr(own, name) for own in both))


def test_a_montage_without_any_usable_channel_is_skipped(tmp_path, raw):
    with epochs_writer(tmp_path / "epochs.h5", NAMES) as writer:
        writer.add(block_of(raw, bad=("A2", "B4", "G5")))
    with EpochsFile(tmp_path / "epochs.h5") as epochs:
        write_montage(tmp_path / "montage.h5", "laplacian", epochs, CHANNELS, CONTACTS, MontageSettings(), 0)
    with MontageBlocks(tmp_path / "epochs.h5", tmp_path / "montage.h5") as blocks:
        assert list(blocks) == []
        assert "stimulated, bad or flat" in blocks.skipped


@pytest.mark.parametrize("n", [6, 32, 70])
def test_carla_score_from_the_gram_matrix_equals_rereferencing(n):
    x = noise_trials(1, 75, RATE, WINDOW)[0].astype(float)
    x -= x.mean(axis=1, keepdims=True)
    r = np.corrcoef(x[:n], x[:n] - x[:n].mean(axis=0))[:n, n:]
    expected = min(np.arctanh(np.delete(r[i], i)).mean() for i in range(n))
    assert least_correlation((x @ x.T)[None], n)[0] == pytest.approx(expected)


def test_carla_score_stays_finite_with_many_bridged_channels():
    x = np.outer([1] * 150 + [-1] * 150, np.random.default_rng(0).normal(size=50))
    assert least_correlation((x @ x.T)[None])[0] == pytest.approx(-np.arctanh(1 - 1e-7) / 299)


def test_carla_passes_an_insignificant_maximum_and_stops_at_a_significant_one():
    means = {2: -0.9, 3: -0.5, 4: -0.505, 5: -0.3, 6: -0.45, 7: -0.6, 8: -0.1}
    noise = np.random.default_rng(0).normal(0, 0.01, 100)
    assert first_maximum(lambda n: means[n] + noise, 2, 8) == 5
    assert first_maximum(lambda n: -1 / n + noise, 2, 8) == 8


@pytest.mark.parametrize("n_responsive", [0, 18])
def test_carla_leaves_out_responsive_channels(n_responsive):
    rng, times = np.random.default_rng(1), epoch_times_ms(1024, (10, 300))
    trials = noise_trials(12, 40, 1024, (10, 300), sd_uv=15) + noise_trials(12, 1, 1024, (10, 300), seed=2)
    for channel in range(n_responsive):
        trials[:, channel] += (
            rng.uniform(100, 200) * np.sin(times / rng.uniform(8, 30)) * np.exp(-times / 150)
        )
    members = carla_members(trials, CarlaSettings(), rng)
    assert members.min() >= n_responsive
    assert len(members) >= 0.6 * (40 - n_responsive)
