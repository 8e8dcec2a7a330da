"""Signal files: against MNE where it can read them, and against what was written where it cannot."""

import datetime
import struct
import sys

import mne
import numpy as np
import pytest
from edf_files import inventory_of, write_edf

from ccepflow.core.errors import InputError
from ccepflow.formats.base import Segment
from ccepflow.formats.opening import SignalAbsent, open_signal
from ccepflow.simulate.engine import simulate
from ccepflow.simulate.exports import write_mef3
from ccepflow.simulate.model import Patient

LABELS = ["LA1", "LA2", "LA3"]
DATA = np.round(np.random.default_rng(1).normal(0, 50, (3, 2048)))


def everything(signal):
    return signal.read(range(len(signal.labels)), 0, signal.n_samples)


@pytest.mark.parametrize("name", ["a.edf", "a.EDF", "a.Bdf"])
@pytest.mark.parametrize(("record_s", "rate_hz"), [(1, 512), (0.512302, 999.41)])
def test_edf_and_bdf_equal_mne(tmp_path, name, record_s, rate_hz):
    path = write_edf(
        tmp_path / name, LABELS, DATA, units=["uV", "mV", "V"], step=[0.1, 1e-3, 1e-5], record_s=record_s,
        notes=[(1.25, "Anfall ähnlich")],
    )  # fmt: skip
    signal, raw = open_signal(path), mne.io.read_raw(path, encoding="latin1", verbose="error")
    assert signal.rate_hz == pytest.approx(rate_hz, abs=0.01) == raw.info["sfreq"]
    assert (signal.labels, signal.segments) == (raw.ch_names, [Segment(0, 0, raw.n_times)])
    for start, stop in [(0, 2048), (500, 1030), (511, 512), (2047, 2048)]:
        expected = raw.get_data([2, 0, 1], start, stop) * 1e6
        np.testing.assert_allclose(signal.read([2, 0, 1], start, stop), expected, atol=1e-3)
    assert (
        signal.annotations() == [(1.25, 0, raw.annotations.description[0])] == [(1.25, 0, "Anfall ähnlich")]
    )


@pytest.mark.parametrize(
    ("unit", "step", "encoding"),
    [("µV", 1, "latin-1"), ("µV", 1, "utf-8"), ("μV", 1, "utf-8"), ("μV", 1, "shift_jis"), ("UV", 1, "ascii"),
     ("nV", 10, "ascii"), ("", 1, "ascii"), ("", 1e-3, "ascii"), ("", 1e-6, "ascii")],
)  # fmt: skip
def test_units(tmp_path, unit, step, encoding):
    path = write_edf(tmp_path / "a.edf", LABELS, DATA, units=unit, step=step, encoding=encoding)
    np.testing.assert_allclose(everything(open_signal(path)), DATA / (100 if unit == "nV" else 1), atol=1e-3)
    assert any("state no unit" in text for text in inventory_of(path).warnings) == (unit == "")


def test_channels_at_different_rates(tmp_path):
    def wave(n):
        return 1000 * np.sin(2 * np.pi * 3 * np.arange(n) / n)

    trigger = np.zeros(16384)
    trigger[4003] = 8000
    path = write_edf(
        tmp_path / "a.edf", ["OSAT", "LA1", "LA2", "LB1", "TRIG"], [*map(wave, (4, 4096, 2048, 512)), trigger]
    )
    signal = open_signal(path)
    assert signal.rate_hz == 1024
    np.testing.assert_allclose(
        signal.read([1, 2, 3], 700, 2048), np.tile(wave(4096)[700:2048], (3, 1)), atol=1.5
    )
    assert np.flatnonzero(everything(signal)[4]).tolist() == [1000]
    reasons = {channel.channel: channel.reason for channel in inventory_of(path).channels}
    assert (reasons["LA2"], reasons["LB1"]) == (None, "sampled at only 128 Hz")


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_gaps_shift_annotations_against_samples(tmp_path, kind):
    stamps = [0.25, 1.25, 10.25, 11.25]
    signal = open_signal(
        write_edf(tmp_path / "a.edf", LABELS, stamps=stamps, kind=kind, notes=[(10.75, "x")])
    )
    assert signal.segments == [(0, 0, 1024), (10, 1024, 2048)]
    assert signal.locate(signal.annotations()[0].onset_s)[0] == 1280
    assert (signal.locate(5), signal.times_s(np.array([1280])).item(), signal.duration_s) == (None, 10.5, 12)


def test_unknown_length_and_truncated_last_record(tmp_path):
    assert open_signal(write_edf(tmp_path / "a.edf", LABELS, claimed=-1)).n_samples == 2048
    path = write_edf(tmp_path / "a.edf", LABELS, DATA)
    path.write_bytes(path.read_bytes()[:-100])
    signal = open_signal(path)
    np.testing.assert_array_equal(everything(signal), DATA[:, :1536])
    assert "last record is truncated" in signal.warnings[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: b"", "the file is empty"),
        (lambda content: b"Dear Jane_Doe," * 99, "not an EDF or BDF file"),
        (lambda content: content[:100], "truncated inside its header"),
        (lambda content: content[:600], "truncated inside its header"),
        (lambda content: content[:5000], "promises 4 s, and it holds 1 s"),
        (lambda content: content[:252] + b"9999" + content[256:], "claims 9,999 channels"),
        (lambda content: content[:252] + b"1e6 " + content[256:], "claims 1,000,000 channels"),
        (lambda content: content[:252] + b"Jane" + content[256:], "number of channels is not a number"),
        (lambda content: content[:244] + b"0.001   " + content[252:], "sampling rate of 512000 Hz"),
        (lambda content: content[:244] + b"0       " + content[252:], "records without samples"),
        (lambda content: content.replace(b"EDF+C", b"EDF+D").replace(b"+2.0", b"+0.5"), "run backwards"),
    ],
)
def test_damaged_edf(tmp_path, damage, message):
    path = write_edf(tmp_path / "a.edf", LABELS)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message) as caught:
        open_signal(path)
    assert "Jane" not in str(caught.value)


def mne_raw():
    raw = mne.io.RawArray(DATA * 1e-6, mne.create_info(LABELS, 512, "seeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([1.0], [0], ["Stim Stop"]))


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a_raw.fif"])
def test_formats_through_mne(tmp_path, name):
    raw, path = mne_raw(), tmp_path / name
    raw.save(path, verbose="error") if name.endswith("fif") else raw.export(path, verbose="error")
    signal = open_signal(path)
    np.testing.assert_allclose(everything(signal), DATA, atol=1e-3)
    assert [(note.onset_s, note.text) for note in signal.annotations()] == [(1, "Stim Stop")]
    path.write_bytes(b"Jane_Doe\n" * 99)
    with pytest.raises(InputError, match="damaged") as caught:
        open_signal(path)
    assert "Jane" not in str(caught.value)


def test_brainvision_faults(tmp_path):
    mne_raw().export(path := tmp_path / "a.vhdr", verbose="error")
    (tmp_path / "a.eeg").unlink()
    (tmp_path / "a.eeg").symlink_to("nowhere")
    with pytest.raises(SignalAbsent, match="not been fetched"):
        open_signal(path)
    path.write_bytes(path.read_bytes().replace(b"Channels=3", b"Channels=1000000"))
    with pytest.raises(InputError, match="1,000,000 channels"):
        open_signal(path)


def test_blackrock(tmp_path):
    head = struct.pack(
        "<8sBBI16s256sII8HI",
        b"NEURALCD",
        2,
        3,
        314 + 66 * 3,
        b"",
        b"",
        15,
        30000,
        2019,
        7,
        2,
        23,
        14,
        5,
        30,
        0,
        3,
    )
    for number, label in enumerate(LABELS, 1):
        filters = (300, 1, 1, 500_000, 3, 1)
        head += struct.pack(
            "<2sH16sBB4h16sIIHIIH",
            b"CC",
            number,
            label.encode(),
            1,
            number,
            -32764,
            32764,
            -8191,
            8191,
            b"uV",
            *filters,
        )
    (path := tmp_path / "a.ns4").write_bytes(
        head + struct.pack("<BII", 1, 0, 2048) + (4 * DATA.T).astype("<i2").tobytes()
    )
    signal = open_signal(path)
    assert (signal.labels, signal.rate_hz) == (LABELS, 2000)
    np.testing.assert_allclose(everything(signal), DATA, atol=1e-3)


@pytest.mark.parametrize("labelled", [True, False])
def test_nwb(tmp_path, labelled):
    pynwb = pytest.importorskip("pynwb")
    content = pynwb.NWBFile("x", "x", datetime.datetime.now(datetime.UTC))
    group = content.create_electrode_group("LA", "x", "x", content.create_device("amplifier"))
    if labelled:
        content.add_electrode_column("label", "x")
    for label in LABELS:
        content.add_electrode(group=group, location="x", **({"label": label} if labelled else {}))
    rows = content.create_electrode_table_region([0, 1, 2], "x")
    clock = {"rate": 512.0} if labelled else {"timestamps": 7 + np.arange(2048) / 512}
    series = pynwb.ecephys.ElectricalSeries(
        name="x", data=(2 * DATA.T).astype("i2"), electrodes=rows, conversion=0.5e-6, **clock
    )
    content.add_acquisition(series)
    with pynwb.NWBHDF5IO(path := tmp_path / "a.nwb", "w") as file:
        file.write(content)
    if not labelled:
        (tmp_path / "channels.tsv").write_text("name\ttype\n" + "".join(f"{name}\tSEEG\n" for name in LABELS))
    np.testing.assert_allclose(everything(open_signal(path)), DATA, atol=1e-3)
    inventory = inventory_of(path)
    assert ([channel.channel for channel in inventory.channels], inventory.picks, inventory.rate_hz) == (
        LABELS,
        [0, 1, 2],
        512,
    )


def test_mef3_with_a_gap(tmp_path):
    pytest.importorskip("pymef")
    simulation = simulate(Patient("01", n_groups=1, group_size=11, n_sites=1, n_pulses=2, rest_s=3))
    signal = open_signal(path := write_mef3(simulation, tmp_path / "a.mefd", gap=(1024, 3.5)))
    assert signal.labels == simulation.channel_names
    assert signal.segments == [(0, 0, 1024), (5.5, 1024, simulation.signal.shape[1])]
    np.testing.assert_allclose(
        signal.read([10, 0], 900, 2000), simulation.signal[[10, 0], 900:2000], atol=0.1
    )
    assert signal.annotations() == []
    data = next(path.rglob("*.tdat"))
    data.write_bytes(data.read_bytes()[:-200])
    with pytest.raises(InputError, match="truncated"):
        open_signal(path)


@pytest.mark.parametrize(
    ("name", "package", "extra"), [("mef", "pymef.mef_session", "mef3"), ("nwb", "pynwb", "nwb")]
)
def test_a_missing_reader_names_its_install_command(tmp_path, monkeypatch, name, package, extra):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"ccepflow.formats.{name}", raising=False)
    (path := tmp_path / ("a.mefd" if name == "mef" else "a.nwb")).write_text("x")
    with pytest.raises(InputError, match=rf"pip install 'ccepflow\[{extra}\]'"):
        open_signal(path)
