"""What was found in a recording: each pulse, its site, and whether the artifact is where it should be."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ccepflow.core.records import Claim, Pulse
from ccepflow.figures.style import NOT_JUDGED, PALETTE, SEQUENTIAL
from ccepflow.formats.base import Signal
from ccepflow.implant.channels import contact_names
from ccepflow.implant.inventory import Inventory
from ccepflow.pulses.transients import measure_at

AROUND_MS = (-25, 40)
N_TRACES = 30
PULSES_PER_SITE = 3  # whose artifact is measured
_ORIGINS = {
    "bids_events": "BIDS events",
    "log": "a log",
    "trigger": "a trigger channel",
    "artifact": "the artifact",
}


def draw_pulses(
    pulses: list[Pulse], inventory: Inventory, signal: Signal, claims: Sequence[Claim] = ()
) -> tuple[Figure, str]:
    signal = inventory.restate(signal)
    by_site: dict[str, list[Pulse]] = {}
    for pulse in pulses:
        by_site.setdefault(pulse.stim_site or "unknown", []).append(pulse)
    height = max(1.6, 0.115 * len(by_site))
    figure = Figure(figsize=(9, height + 2.7 + 1.3 * bool(claims)))
    rows, heights = (["ck", "ts", "or"], [1.1, height, 1.3]) if claims else (["ts", "or"], [height, 1.3])
    axes = figure.subplot_mosaic("\n".join(rows), height_ratios=heights, width_ratios=[3, 2])
    _timeline(axes["t"], axes["r"], by_site, signal)
    if claims:
        axes["c"].sharex(axes["t"])
        _match(axes["c"], axes["k"], claims)
    _spread(axes["s"], by_site, inventory, signal)
    _onsets(axes["o"], pulses, inventory, signal)
    figure.suptitle(inventory.recording, fontsize=9)
    origins = " and ".join(
        _ORIGINS.get(name, name) for name in dict.fromkeys(pulse.source for pulse in pulses)
    )
    caption = (
        f"{len(pulses)} pulses of {inventory.recording}, from {origins}; "
        f"{sum(pulse.status == 'good' for pulse in pulses)} are usable. Left: each pulse by time and site. "
        "Right: the artifact's size on every channel, which should peak at the site (red dots). "
        "Below: the signal's change from sample to sample around some onsets, which should rise at 0 ms."
    )
    if claims:
        caption += " On top: what the notes or the log state, and the artifacts that each was matched with."
    return figure, caption


def _match(axis: Axes, key: Axes, claims: Sequence[Claim]) -> None:
    """Claims above, evidence below, and a line for each match. A clock's offset slants every line alike."""
    stated = [claim for claim in claims if claim.kind == "stated"]
    links = [[(claim.onset, 1), (claim.matched_s, 0)] for claim in stated if claim.matched_s is not None]
    axis.add_collection(LineCollection(links, colors="0.6", linewidths=0.6))
    groups = {
        "stated, and matched": (
            [claim for claim in stated if claim.matched_s is not None],
            1,
            "|",
            PALETTE[0],
        ),
        "stated, but no pulse": ([claim for claim in stated if claim.matched_s is None], 1, "X", PALETTE[3]),
        "current typed apart": ([claim for claim in claims if claim.kind == "setting"], 1.3, "v", PALETTE[4]),
        "note not used": ([claim for claim in claims if claim.kind == "unused_note"], 1.3, "x", "0.3"),
        "run of artifacts": ([claim for claim in claims if claim.kind == "artifact"], 0, "|", PALETTE[2]),
        "other large transient": (
            [claim for claim in claims if claim.kind == "unused_transient"],
            -0.3,
            ".",
            "0.3",
        ),
    }
    for label, (own, level, marker, colour) in groups.items():
        if own:
            starts = [claim.onset for claim in own]
            axis.plot(
                starts, [level] * len(own), marker, color=colour, markersize=4, label=f"{label} ({len(own)})"
            )
            axis.hlines(
                [level] * len(own), starts, [claim.end_s or claim.onset for claim in own], colour, lw=3
            )
    axis.set_yticks([0, 1], ["Signal", "Stated"])
    axis.set(ylim=(-0.55, 1.55), title="Match")
    axis.tick_params(labelbottom=False)
    key.axis("off")
    key.legend(*axis.get_legend_handles_labels(), loc="center left")


def _timeline(axis: Axes, key: Axes, by_site: dict[str, list[Pulse]], signal: Signal) -> None:
    points: dict[str, list[tuple[float, int]]] = {}
    for row, pulses in enumerate(by_site.values()):
        for pulse in pulses:
            good = "usable, current inferred" if pulse.current_inferred else "usable"
            good = "usable, site inferred" if pulse.site_inferred else good
            kind = good if pulse.status == "good" else f"left out: {pulse.status.replace('_', ' ')}"
            points.setdefault(kind, []).append((pulse.onset, row))
    spare = [PALETTE[at] for at in (5, 1, 3, 7, 8, 6)]
    for at, (kind, places) in enumerate(sorted(points.items())):
        colour = {
            "usable": PALETTE[0],
            "usable, site inferred": PALETTE[2],
            "usable, current inferred": PALETTE[4],
        }.get(kind, spare[at % len(spare)])
        marker = "|" if kind.startswith("usable") else "x"
        axis.plot(*np.transpose(places), marker, color=colour, markersize=5, label=f"{kind} ({len(places)})")
    for before, after in zip(signal.segments, signal.segments[1:], strict=False):
        axis.axvspan(
            before.onset_s + (before.stop - before.start) / signal.rate_hz, after.onset_s, color=NOT_JUDGED
        )
    labels = []
    for site, pulses in by_site.items():
        currents = sorted({pulse.current_ma for pulse in pulses if pulse.current_ma is not None})
        span = "–".join(f"{current:g}" for current in dict.fromkeys(currents[:1] + currents[-1:]))
        labels.append(f"{site}, {span} mA" if span else site)
    axis.set_yticks(range(len(labels)), labels, fontsize=6.5)
    axis.set(xlim=(0, signal.duration_s), ylim=(len(labels) - 0.5, -0.5), xlabel="Time (s)", title="Pulses")
    key.axis("off")
    key.legend(*axis.get_legend_handles_labels(), loc="center left")


def _samples(pulses: list[Pulse], signal: Signal, n: int) -> np.ndarray:
    """Of up to `n` pulses, spread evenly."""
    chosen = [pulse for pulse in pulses if pulse.status == "good"] or pulses
    places = (signal.locate(pulse.onset) for pulse in chosen[:: -(-len(chosen) // n)])
    return np.array([place[0] for place in places if place], dtype=int)


def _spread(axis: Axes, by_site: dict[str, list[Pulse]], inventory: Inventory, signal: Signal) -> None:
    channels = [channel for channel in inventory.channels if channel.is_intracranial]
    sizes = np.full((len(by_site), len(channels)), np.nan)
    dots = []
    for row, pulses in enumerate(by_site.values()):
        if (samples := _samples(pulses, signal, PULSES_PER_SITE)).size:
            sizes[row] = np.median(measure_at(signal, inventory.picks, samples, np.empty(0)).sizes, axis=0)
        site = {pulses[0].contact_1, pulses[0].contact_2} - {None}
        dots += [(at, row) for at, c in enumerate(channels) if site & {c.contact_1, c.contact_2}]
    limits = {"vmin": 10, "vmax": max(np.nan_to_num(sizes).max(), 100)}
    image = axis.imshow(sizes.clip(10), SEQUENTIAL, "log", aspect="auto", interpolation="nearest", **limits)
    axis.plot(*np.transpose(dots).reshape(2, -1), ".", color="red", markersize=2.5)
    counts = Counter(channel.group for channel in channels)
    firsts = [[channel.group for channel in channels].index(group) for group in counts]
    axis.set_xticks(firsts, [channels[at].channel for at in firsts], rotation=90, fontsize=6.5)
    axis.set(yticks=[], xlabel=f"Channel ({len(contact_names(channels))} contacts)", title="Artifact")
    axis.figure.colorbar(image, ax=axis, label="Size (µV)", format="{x:g}").minorticks_off()


def _onsets(axis: Axes, pulses: list[Pulse], inventory: Inventory, signal: Signal) -> None:
    first, last = (round(ms * signal.rate_hz / 1000) for ms in AROUND_MS)
    times_ms = np.arange(first + 1, last) * 1000 / signal.rate_hz
    for sample in _samples(pulses, signal, N_TRACES).tolist():
        if sample + first >= 0 and sample + last <= signal.n_samples:
            change = np.abs(np.diff(signal.read(inventory.picks, sample + first, sample + last))).mean(axis=0)
            axis.plot(times_ms, change, color=PALETTE[0], linewidth=0.6, alpha=0.5)
    axis.axvline(0, color="black", linewidth=0.6, linestyle=":")
    axis.set(xlim=AROUND_MS, xlabel="Time from the onset (ms)", ylabel="Mean change (µV)", title="Timing")
