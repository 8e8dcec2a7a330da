"""Judging shams, with and without injected responses, by every method under every montage."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from ccepflow.analyses.calibration.injection import background_sd, inject, response_shapes
from ccepflow.analyses.calibration.shams import ShamSource, Template
from ccepflow.core.block import Block
from ccepflow.core.random import stream
from ccepflow.detectors.base import Judged
from ccepflow.detectors.runner import Method, finish, judge_block
from ccepflow.montages.apply import rereference
from ccepflow.montages.layout import Layout
from ccepflow.montages.settings import MontageSettings

# Shams lose channels that real blocks have; drawing stops at this multiple of the expected blocks.
_PATIENCE = 3


@dataclass
class Outcomes:
    """One montage's results. Lists have an item for each sham block, or each injected one."""

    shams: dict[str, list[Judged]] = field(default_factory=dict)
    injected: dict[str, list[Judged]] = field(default_factory=dict)
    halves: list[int] = field(default_factory=list)
    spans: list[np.ndarray] = field(default_factory=list)
    starts_site: list[bool] = field(default_factory=list)  # whether it is the first block of its site
    amplitudes_sd: list[np.ndarray] = field(default_factory=list)
    background_uv: list[np.ndarray] = field(default_factory=list)  # of the usable channels

    @property
    def n_pairs(self) -> int:
        return sum(map(len, self.background_uv))


@dataclass
class _Arm:
    """One montage while it gathers shams. The unfinished results belong to the present round."""

    layout: Layout
    n_shams: int
    most_blocks: float
    outcomes: Outcomes = field(default_factory=Outcomes)
    shams: list[list[Judged]] = field(default_factory=list)
    injected: list[list[Judged]] = field(default_factory=list)

    @property
    def is_hungry(self) -> bool:
        return self.outcomes.n_pairs < self.n_shams and len(self.outcomes.halves) < self.most_blocks


@dataclass(frozen=True)
class Experiment:
    source: ShamSource
    templates: Sequence[Template]
    montage_settings: MontageSettings
    methods: list[Method]
    amplitudes_sd: Sequence[float]
    seed: int

    def run(self, layouts: Sequence[Layout], n_shams: Sequence[int]) -> dict[str, Outcomes]:
        """Whole sites are drawn until each montage has about its number of sham pairs.

        A round over the sites stands for a recording, for the methods that look at all of one.
        """
        pairs_in_block = fmean(template.n_pairs for template in self.templates)
        arms = [
            _Arm(layout, n, most_blocks=_PATIENCE * n / pairs_in_block)
            for layout, n in zip(layouts, n_shams, strict=True)
        ]
        numbers = itertools.count()
        # Responses go into half of the sites; in twos, so that both halves of the shams get some.
        injects = itertools.cycle([True, True, False, False])
        for sites in self._rounds():
            for site, injected in zip(sites, injects, strict=False):
                if hungry := [arm for arm in arms if arm.is_hungry]:
                    for template in site:
                        self._add(hungry, template, next(numbers), template is site[0], injected)
            for arm in arms:
                self._finish(arm)
            if not any(arm.is_hungry for arm in arms):
                break
        return {arm.layout.montage: arm.outcomes for arm in arms}

    def _rounds(self) -> Iterator[list[list[Template]]]:
        by_site: dict[str, list[Template]] = {}
        for template in self.templates:
            by_site.setdefault(template.stimulus.stim_site, []).append(template)
        sites, rng = list(by_site.values()), stream(self.seed, self.templates[0].stimulus.recording, "sites")
        while True:
            yield [sites[index] for index in rng.permutation(len(sites))]

    def _add(
        self, arms: list[_Arm], template: Template, number: int, starts_site: bool, injected: bool
    ) -> None:
        # Its own name gives each sham its own random streams in the montages and methods.
        name = f"{template.stimulus.recording} sham {number}"
        stimulus = replace(template.stimulus, recording=name, block=number)
        sham = self.source.draw(template, stimulus, number % 2, stream(self.seed, name, "draw"))
        for arm in arms:
            block = rereference(
                replace(sham.block, calls_only=True), arm.layout, self.montage_settings, self.seed
            )
            arm.shams.append(judge_block(block, self.methods, self.seed))
            arm.outcomes.halves.append(sham.half)
            arm.outcomes.spans.append(sham.spans)
            arm.outcomes.starts_site.append(starts_site)
            sd_uv = background_sd(block)
            arm.outcomes.background_uv.append(sd_uv[block.usable])
            if injected:
                self._inject(arm, block, sd_uv, stream(self.seed, name, "inject", arm.layout.montage))

    def _inject(self, arm: _Arm, block: Block, sd_uv: np.ndarray, rng: np.random.Generator) -> None:
        """After the montage, so that the size is known in the channel that is judged."""
        amplitudes_sd = np.zeros(block.n_channels)
        # Amplitudes are dealt in turn, so that each gets as many pairs.
        turns = sum(map(np.count_nonzero, arm.outcomes.amplitudes_sd)) + rng.permutation(
            int(block.usable.sum())
        )
        amplitudes_sd[block.usable] = np.take(self.amplitudes_sd, turns, mode="wrap")
        responses_uv = response_shapes(block, rng) * (amplitudes_sd * sd_uv)[:, None]
        arm.injected.append(judge_block(inject(block, responses_uv), self._single_current, self.seed))
        arm.outcomes.amplitudes_sd.append(amplitudes_sd)

    @property
    def _single_current(self) -> list[Method]:
        """An injected response has one size, and no growth with the current for a method to find."""
        return [method for method in self.methods if method[0].needs.currents == 1]

    def _finish(self, arm: _Arm) -> None:
        for waiting, methods, finished in (
            (arm.shams, self.methods, arm.outcomes.shams),
            (arm.injected, self._single_current, arm.outcomes.injected),
        ):
            for method, results in finish(waiting, methods, self.seed).items():
                for result in results:
                    result.extras.clear()
                finished.setdefault(method, []).extend(results)
            waiting.clear()
