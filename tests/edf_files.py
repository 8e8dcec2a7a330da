"""EDF files written byte by byte, with the faults that no library would write."""

import numpy as np

from ccepflow.dataset.discover import discover
from ccepflow.formats.opening import open_signal
from ccepflow.implant.inventory import take_inventory
from ccepflow.implant.settings import ChannelSettings
from ccepflow.pulses.find import find_pulses
from ccepflow.pulses.settings import PulseSettings


def write_edf(
    path, labels, data=None, *, units="uV", step=1.0, record_s=1, n_records=4, claimed=None, stamps=None,
    notes=(), kind="EDF+C", encoding="latin-1",
):  # fmt: skip
    """`data` holds each channel's integers, which count `step` units. `notes` are (onset, text)."""
    if data is None:
        data = np.random.default_rng(0).normal(0, 50, (len(labels), 512 * n_records))
    width, top = (3, 8_000_000) if path.suffix.lower() == ".bdf" else (2, 30_000)
    units, steps = np.broadcast_to(units, len(labels)), np.broadcast_to(step, len(labels))
    rows = [np.round(row).astype("<i4").reshape(n_records, -1) for row in data]
    about = [
        (label, "", unit, f"{-top * s:.7g}", f"{top * s:.7g}", -top, top, "", row.shape[1], "")
        for label, unit, s, row in zip(labels, units, steps, rows, strict=True)
    ]
    room = width * (20 + sum(len(text) + 15 for _, text in notes))
    about.append(
        (f"{'B' if width == 3 else 'E'}DF Annotations", "", "", -1, 1, -top, top, "", room // width, "")
    )

    def cell(value, size):
        return str(value).encode(encoding).ljust(size)

    fixed = ["X F 14-MAR-1971 Jane_Doe", "Startdate 23-JUL-2019 X X X", "23.07.19", "14.05.30"]
    fixed += [256 * (len(about) + 1), kind, claimed or n_records, record_s, len(about)]
    content = b"\xffBIOSEMI" if width == 3 else cell(0, 8)
    content += b"".join(map(cell, fixed, (80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for column, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        content += b"".join(cell(signal[column], size) for signal in about)
    for record in range(n_records):
        content += b"".join(row[record].view(np.uint8).reshape(-1, 4)[:, :width].tobytes() for row in rows)
        text = f"+{record * record_s if stamps is None else stamps[record]:.6f}\x14\x14\0"
        text += "".join(f"+{onset:.3f}\x14{note}\x14\0" for onset, note in notes if record == 0)
        content += text.encode(encoding).ljust(room, b"\0")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def inventory_of(path, **settings):
    (source,) = discover(path)
    return take_inventory(source, open_signal(source.path), ChannelSettings(**settings))


def pulses_of(path, **settings):
    (source,) = discover(path)
    signal = open_signal(source.path)
    inventory = take_inventory(source, signal, ChannelSettings())
    return find_pulses(source, inventory, signal, PulseSettings(**settings), (-1000, 1500))
