"""The montages and their settings."""

from typing import Literal

from ccepflow.core.parameters import Interval, Parameters, option, ours, published

MONTAGES = {
    "referential": "As recorded",
    "whitematter": "Minus the mean of named contacts, or of the quietest white-matter ones",
    "bipolar": "Contact n minus contact n+1",
    "laplacian": "Contact minus the mean of its two neighbours, or four on a grid",
    "car": "Minus the mean of the good channels, by headbox where that is known",
    "unstim": "As car, without the stimulated shaft (on a grid, the stimulated pair's neighbours)",
    "lowvar": "Minus the mean of the channels with least variance after the pulse, by block and headbox",
    "median": "Minus the median over the good channels at each sample",
    "carla": "Minus the mean of the channels that CARLA (Huang et al. 2024) finds unresponsive in each block",
}


class WhiteMatterSettings(Parameters):
    contacts: dict[str, list[str]] = option({}, "Reference contacts by subject; others use the tissue labels")
    fraction: float = ours(
        0.5, "Share of white-matter contacts to use, by least baseline variance", gt=0, le=1
    )


class LowVarianceSettings(Parameters):
    fraction: float = published(0.2, "Share of the channels to use", gt=0, le=1)
    window_ms: Interval = published((10, 300), "Window of the variance")


class CarlaSettings(Parameters):
    window_ms: Interval = published((10, 300), "Window in which channels are ranked and correlated")
    notch: bool = published(True, "Choose on a copy without line noise, where the mains frequency is known")
    n_bootstraps: int = published(100, "Bootstrap averages, with several trials", ge=10)
    optimum: Literal["first", "global"] = published("first", "The first significant maximum, or the highest")
    min_fraction: float = published(
        0.1, "Share of the channels from which the first maximum is sought", ge=0, le=1
    )


class MontageSettings(Parameters):
    """Settings of the montages that have any."""

    whitematter: WhiteMatterSettings = option(WhiteMatterSettings(), "The whitematter montage")
    lowvar: LowVarianceSettings = option(LowVarianceSettings(), "The lowvar montage")
    carla: CarlaSettings = option(CarlaSettings(), "The carla montage")
