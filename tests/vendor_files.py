"""One recording in every format. Where no library writes a format, its bytes are written here.

A writer takes the folder, and the pieces as (seconds since 10:00:00, µV). It returns the file to open.
"""

import datetime
import struct

import numpy as np
from edf_files import write_edf

RATE = 500
START = datetime.datetime(2020, 1, 1, 10, tzinfo=datetime.UTC)
NOTE_S, NOTE = 1.0, "Anfall ähnlich"


def joined(pieces):
    """The samples, and the first of each piece."""
    return np.hstack([data for _, data in pieces]), np.cumsum([0, *(data.shape[1] for _, data in pieces)])[
        :-1
    ]


def at(seconds):
    return START + datetime.timedelta(seconds=seconds)


def edf(folder, labels, pieces, name="ccep.edf"):
    stamps = np.concatenate([start + np.arange(data.shape[1] // RATE) for start, data in pieces])
    path = write_edf(
        folder / name, labels, joined(pieces)[0] / 0.125, step=0.125, n_records=len(stamps), stamps=stamps,
        kind="EDF+D", notes=[(NOTE_S, NOTE)],
    )  # fmt: skip
    path.write_bytes(path.read_bytes().replace(b"14.05.30", b"10.00.00"))
    return path


def bdf(folder, labels, pieces):
    return edf(folder, labels, pieces, "ccep.bdf")


def brainvision(folder, labels, pieces):
    import pybv

    data, firsts = joined(pieces)
    note = {"onset": round(NOTE_S * RATE), "description": NOTE, "type": "Comment"}
    pybv.write_brainvision(
        data=data * 1e-6,
        sfreq=RATE,
        ch_names=labels,
        fname_base="ccep",
        folder_out=folder,
        events=[note],
        meas_date=START,
    )
    with (folder / "ccep.vmrk").open("a") as file:
        for n, first in enumerate(firsts[1:], 1):
            file.write(f"Mk{n + 10}=New Segment,,{first + 1},1,0,{at(pieces[n][0]):%Y%m%d%H%M%S%f}\n")
    return folder / "ccep.vhdr"


def persyst(folder, labels, pieces):
    data, firsts = joined(pieces)
    lines = [
        "[FileInfo]",
        "File=ccep.dat",
        "FileType=Interleaved",
        f"SamplingRate={RATE}",
        "HeaderLength=0",
        "Calibration=0.1",
    ]
    lines += [
        f"WaveformCount={len(labels)}",
        "DataType=0",
        "[Patient]",
        "Sex=X",
        "Hand=",
        "BirthDate=01-JAN-199",
    ]
    lines += ["TestDate=2020.01.01", "TestTime=10:00:00", "[ChannelMap]"]
    lines += [f"{label}-Ref={n}" for n, label in enumerate(labels, 1)] + [
        "[Comments]",
        f"{NOTE_S},0,0,100,{NOTE}",
    ]
    lines += [
        "[SampleTimes]",
        *(f"{first}={36000 + start}" for first, (start, _) in zip(firsts, pieces, strict=True)),
    ]
    (folder / "ccep.lay").write_text("\n".join(lines) + "\n", encoding="utf-8")
    np.round(data.T / 0.1).astype("<i2").tofile(folder / "ccep.dat")
    return folder / "ccep.lay"


def _put(content, offset, form, *values):
    struct.pack_into("<" + form, content, offset, *values)


def nihon_kohden(folder, labels, pieces, version=b"EEG-1100C V01.00"):
    head, extended = bytearray(0x17FE), b"1200" in version
    codes = [n + (300 if extended else 100) for n in range(len(labels))]
    _put(head, 0, "16s113x16sBI", version, version, 1, 0x400)
    if extended:
        _put(head, 0x3EE, "I", 0x800)
        _put(head, 0x811, "BI", 1, 0x900)
    _put(head, 0x911 if extended else 0x411, "B", len(pieces))
    for n, (start, data) in enumerate(pieces):
        _put(head, *((0x914 + 24 * n, "Q") if extended else (0x412 + 20 * n, "I")), len(head))
        tenths = data.shape[1] * 10 // RATE
        if extended:
            head += struct.pack(
                "<B19x20sII20xI", 1, f"{at(start):%Y%m%d%H%M%S%f}".encode(), RATE, tenths, len(labels)
            )
        else:
            head += struct.pack(
                "<B19x6sHI6xB",
                1,
                bytes.fromhex(f"{at(start):%y%m%d%H%M%S}"),
                RATE | 0xC000,
                tenths,
                len(labels),
            )
        head += b"".join(struct.pack("<H8x", code) for code in codes)
        head += np.vstack([np.round(data / (6400 / 65536)) + 32768, 0 * data[0]]).T.astype("<u2").tobytes()
    (folder / "ccep.EEG").write_bytes(head)
    (folder / "ccep.21E").write_text(
        "[ELECTRODE]\n" + "".join(f"{c:04}={n}\n" for c, n in zip(codes, labels, strict=True))
    )
    log = bytearray(0x414)
    _put(log, 0, "16s129xBI", version, 1, 0x400)
    _put(log, 0x401, "16sxB", version, 1)
    (folder / "ccep.LOG").write_bytes(log + struct.pack("20s25s", NOTE.encode(), b"000001(200101100001)"))
    return folder / "ccep.EEG"


def nihon_kohden_1200(folder, labels, pieces):
    return nihon_kohden(folder, labels, pieces, b"EEG-1200A V01.00")


def blackrock(folder, labels, pieces, stamped=False):
    resolution, kind = (10**9, (b"BRSMPGRP", 3, 0)) if stamped else (30_000, (b"NEURALCD", 2, 3))
    content = struct.pack(
        "<8sBBI272xII8HI",
        *kind,
        314 + 66 * len(labels),
        30_000 // RATE,
        resolution,
        2020,
        1,
        3,
        1,
        10,
        0,
        0,
        0,
        len(labels),
    )
    for n, label in enumerate(labels, 1):
        content += struct.pack(
            "<2sH16sBB4h16sIIHIIH",
            b"CC",
            n,
            label.encode(),
            1,
            n,
            -32764,
            32764,
            -8191,
            8191,
            b"uV",
            300,
            1,
            1,
            250_000,
            3,
            1,
        )
    for start, data in pieces:
        values = np.round(4 * data.T).astype("<i2")
        if stamped:
            content += b"".join(
                struct.pack("<BQI", 1, round((start + n / RATE) * 1e9), 1) + row.tobytes()
                for n, row in enumerate(values)
            )
        else:
            content += struct.pack("<BII", 1, round(start * 30_000), len(values)) + values.tobytes()
    (folder / "ccep.ns1").write_bytes(content)
    events = struct.pack("<8sBBHIII", b"NEURALEV", 2, 3, 1, 336, 104, 30_000).ljust(336, b"\0")
    (folder / "ccep.nev").write_bytes(
        events + struct.pack("<IH6x92s", round(NOTE_S * 30_000), 0xFFFF, NOTE.encode("latin-1"))
    )
    return folder / "ccep.ns1"


def blackrock_stamped(folder, labels, pieces):
    return blackrock(folder, labels, pieces, stamped=True)


def micromed(folder, labels, pieces, triggers=()):
    data, firsts = joined(pieces)
    electrode = "<2x6s6s5ih8xH82x"
    areas = dict.fromkeys(
        [
            "ORDER",
            "LABCOD",
            "NOTE",
            "FLAGS",
            "TRONCA",
            "IMPED_B",
            "IMPED_E",
            "MONTAGE",
            "COMPRESS",
            "AVERAGE",
            "HISTORY",
            "DVIDEO",
        ],
        bytes(16),
    )
    areas |= {"EVENT A": bytes(12), "EVENT B": bytes(12)}
    areas["ORDER"] = np.arange(len(labels), 0, -1).astype("<u2").tobytes()
    areas["LABCOD"] = b"".join(
        struct.pack(electrode, name.encode("latin-1"), b"G2", 0, 65535, 32768, -3200, 3200, 0, 1)
        for name in ["G2", *labels[::-1]]
    )
    areas["NOTE"] = struct.pack("<I40s44x", round(NOTE_S * RATE), NOTE.encode("latin-1"))
    if len(pieces) > 1:
        areas["TRONCA"] = b"".join(
            struct.pack("<II", round(start * RATE) + 1, first)
            for first, (start, _) in zip(firsts, pieces, strict=True)
        ) + bytes(8)
    areas["TRIGGER"] = b"".join(struct.pack("<IH", sample, 1) for sample in triggers) + b"\xff" * 6
    head = bytearray(640)
    for n, (name, content) in enumerate(areas.items()):
        _put(head, 176 + 16 * n, "8sII", name.encode().ljust(8), len(head), len(content))
        head += content
    _put(head, 128, "6B4xI4H", 1, 1, 120, 10, 0, 0, len(head), len(labels), 2 * len(labels), RATE, 2)
    head[175] = 4
    (folder / "ccep.TRC").write_bytes(
        head + (np.round(data.T / (6400 / 65536)) + 32768).astype("<u2").tobytes()
    )
    return folder / "ccep.TRC"


def neuralynx(folder, labels, pieces):
    (folder := folder / "ccep").mkdir()
    zero_us = round(START.timestamp() * 1e6) - 3_600_000_000  # an hour east of Greenwich
    common = (
        "######## Neuralynx Data File Header\r\n-FileVersion 3.4\r\n-TimeCreated 2020/01/01 "
        "09:58:00\r\n-TimeClosed 2020/01/01 11:00:00\r\n"
    )
    common += '-ApplicationName Pegasus "2.1.3"\r\n-AcquisitionSystem AcqSystem1 ATLAS\r\n'
    for n, label in enumerate(labels):
        head = common + (
            f"-FileType NCS\r\n-RecordSize 1044\r\n-AcqEntName {label}\r\n-ADChannel "
            f"{n}\r\n-SamplingFrequency {RATE}\r\n"
        )
        content = (
            (head + "-ADBitVolts 0.000000125\r\n-InputRange 4096\r\n-InputInverted True\r\n")
            .encode()
            .ljust(16384, b"\0")
        )
        for start, data in pieces:
            for first in range(0, data.shape[1], 512):
                values = np.round(data[n, first : first + 512] / -0.125).astype("<i2")
                content += struct.pack(
                    "<QIII1024s",
                    zero_us + round((start + first / RATE) * 1e6),
                    n,
                    RATE,
                    len(values),
                    values.tobytes(),
                )
        (folder / f"{label}.ncs").write_bytes(content)
    events = (common + "-FileType Event\r\n-AcqEntName Events\r\n").encode().ljust(16384, b"\0")
    (folder / "Events.nev").write_bytes(
        events + struct.pack("<6xQ42x128s", zero_us + round(NOTE_S * 1e6), NOTE.encode("latin-1"))
    )
    return folder / f"{labels[0]}.ncs"


def bci2000(folder, labels, pieces, codes=None, parameters=(), gain="0.125muV"):
    data, n = joined(pieces)[0], len(labels)
    if codes is None:
        codes = np.arange(data.shape[1]) >= NOTE_S * RATE
        parameters = ["Application matrix Stimuli= { caption icon } { 1 } Anfall%20%E4hnlich % // shown"]
    lines = [
        "[ State Vector Definition ] ",
        "Running 1 0 0 0",
        "StimulusCode 8 0 0 1",
        "[ Parameter Definition ] ",
    ]
    lines += [
        f"Source int SamplingRate= {RATE}Hz 256 1 %",
        f"Source list ChannelNames= {n} {' '.join(labels)} // names",
    ]
    lines += [f"Source list SourceChGain= {n}{f' {gain}' * n}", f"Source list SourceChOffset= {n}{' 0' * n}"]
    lines += ["Storage string StorageTime= 2020-01-01T10:00:00 % % %", *parameters, "", ""]
    rest = f" SourceCh= {n} StatevectorLen= 2 DataFormat= int16\r\n" + "\r\n".join(lines)
    head = f"BCI2000V= 1.1 HeaderLen= {len(rest) + 31:6}{rest}".encode()
    frames = np.vstack([np.round(data / 0.125), 2 * codes.astype(int) + 1]).T.astype("<i2")
    (folder / "ccep.dat").write_bytes(head + frames.tobytes())
    return folder / "ccep.dat"


def mef(folder, labels, pieces):
    from pymef.mef_session import MefSession

    zero_us, session = (
        round(START.timestamp() * 1e6),
        MefSession(str(folder / "ccep.mefd"), "", new_session=True),
    )
    for row, label in enumerate(labels):
        for n, ((start, data), first) in enumerate(zip(pieces, joined(pieces)[1], strict=True)):
            step = 0.1 / (n + 1)
            about = {
                "sampling_frequency": RATE,
                "acquisition_channel_number": row + 1,
                "start_sample": int(first),
            }
            about |= {
                "units_conversion_factor": step,
                "units_description": b"microvolts",
                "number_of_discontinuities": 1,
            }
            times = [zero_us + round(seconds * 1e6) for seconds in (start, start + data.shape[1] / RATE)]
            session.write_mef_ts_segment_metadata(
                label, n, "", "", *times, about, {"recording_time_offset": 0, "GMT_offset": 0}
            )
            session.write_mef_ts_segment_data(
                label, n, "", "", RATE, np.round(data[row] / step).astype(np.int32)
            )
    note = {"type": "Note", "time": zero_us + round(NOTE_S * 1e6), "text": NOTE}
    session.write_mef_records("", "", zero_us, zero_us + 10**7, 0, [note], channel=labels[1])
    return folder / "ccep.mefd"


def nwb(folder, labels, pieces):
    import pynwb

    content = pynwb.NWBFile("x", "x", START)
    group = content.create_electrode_group("shafts", "x", "x", content.create_device("amplifier"))
    content.add_electrode_column("label", "x")
    for label in labels:
        content.add_electrode(group=group, location="x", label=label.encode())
    times = np.concatenate([start + np.arange(data.shape[1]) / RATE for start, data in pieces])
    rows = content.create_electrode_table_region(list(range(len(labels))), "x")
    content.add_acquisition(
        pynwb.ecephys.ElectricalSeries(
            name="x", data=joined(pieces)[0].T, electrodes=rows, conversion=1e-6, timestamps=times
        )
    )
    content.add_acquisition(pynwb.misc.AnnotationSeries(name="notes", data=[NOTE], timestamps=[NOTE_S]))
    with pynwb.NWBHDF5IO(folder / "ccep.nwb", "w") as file:
        file.write(content)
    return folder / "ccep.nwb"


def _raw(labels, pieces):
    import mne

    data = np.zeros((len(labels), round(pieces[-1][0] * RATE) + pieces[-1][1].shape[1]))
    notes = mne.Annotations([NOTE_S], [0], [NOTE])
    for n, (start, own) in enumerate(pieces):
        data[:, round(start * RATE) :][:, : own.shape[1]] = own
        if n:
            notes.append(
                end := pieces[n - 1][0] + pieces[n - 1][1].shape[1] / RATE, start - end, "BAD_ACQ_SKIP"
            )
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(labels, RATE, "seeg"), verbose="error")
    return raw.set_meas_date(START).set_annotations(notes)


def fif(folder, labels, pieces):
    _raw(labels, pieces).save(folder / "ccep.fif", verbose="error")
    return folder / "ccep.fif"


def eeglab(folder, labels, pieces):
    _raw(labels, pieces).export(folder / "ccep.set", verbose="error")
    return folder / "ccep.set"


def gdf(folder, labels, pieces):
    """GDF 1.25 in mV, which has no text in its events."""
    data, n = np.round(joined(pieces)[0] / 0.125), len(labels)
    head = (
        b"GDF 1.25"
        + b"X X".ljust(160)
        + b"2020010110000000"
        + struct.pack("<q44xqIII", 256 * (n + 1), data.shape[1] // RATE, 1, 1, n)
    )
    head += b"".join(label.encode().ljust(16) for label in labels) + b" " * 80 * n + b"mV".ljust(8) * n
    head += struct.pack(f"<{2 * n}d{2 * n}q", *np.repeat([-4.0, 4.0], n), *np.repeat([-32000, 32000], n))
    head += b" " * 80 * n + struct.pack(f"<{2 * n}i{32 * n}x", *np.repeat([RATE, 3], n))
    body = data.reshape(n, -1, RATE).swapaxes(0, 1).astype("<i2").tobytes()
    (folder / "ccep.gdf").write_bytes(head + body + struct.pack("<B3sI", 1, RATE.to_bytes(3, "little"), 0))
    return folder / "ccep.gdf"


WITH_PAUSES = [
    edf,
    bdf,
    brainvision,
    persyst,
    nihon_kohden,
    nihon_kohden_1200,
    blackrock,
    blackrock_stamped,
    micromed,
    neuralynx,
    mef,
    nwb,
    fif,
]
WRITERS = [*WITH_PAUSES, bci2000, eeglab, gdf]
