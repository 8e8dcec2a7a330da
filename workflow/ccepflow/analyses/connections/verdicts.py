"""From blocks to one verdict for each pair."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ccepflow.analyses.connections import evidence, fallback, power
from ccepflow.analyses.connections.evidence import MEASURES, Evidence
from ccepflow.analyses.connections.geometry import Places
from ccepflow.analyses.connections.imitations import Neighbourhood
from ccepflow.analyses.connections.settings import Settings
from ccepflow.core.block import OK, Block
from ccepflow.core.errors import CannotJudge
from ccepflow.core.random import stream
from ccepflow.core.records import Contact
from ccepflow.core.stats import benjamini_hochberg
from ccepflow.detectors.data_driven import whitened
from ccepflow.detectors.runner import configure
from ccepflow.montages.layout import Layout

VERDICTS = ("response", "artifact", "reference", "spread", "none")
# Log odds of a copy, before the data. A source beside the site or the channel is as likely as none.
BESIDE_MM, BESIDE_CONTACTS = 15, 4
FAR_ODDS = -4.0


@dataclass(frozen=True)
class Judge:
    layout: Layout
    contacts: Mapping[str, Contact]
    settings: Settings
    detectors: Mapping[str, Any]  # the parameters of `whitened` and of the fallback
    seed: int

    @cached_property
    def _geometry(self) -> tuple[Places, np.ndarray]:
        places = Places.of(self.layout.contacts, self.contacts)
        odds = np.where(places.within(places, BESIDE_MM, BESIDE_CONTACTS), 0, FAR_ODDS)
        odds[places.distance_mm(places) > self.settings.spread_mm] = -np.inf
        return places, odds

    @cached_property
    def _whitened(self) -> whitened.Settings:
        return whitened.Settings(**self.detectors["whitened"])

    def _neighbourhood(self, block: Block) -> Neighbourhood:
        places, odds = self._geometry
        site = Places.of([block.stimulus.contacts], self.contacts)
        odds = np.where(site.within(places, BESIDE_MM, BESIDE_CONTACTS), 0, odds)
        references = np.array(self.layout.reference_of or [0] * block.n_channels)
        return Neighbourhood(None if self.layout.terms else references, odds)

    def weigh(self, block: Block) -> Evidence:
        (other,) = configure({self.settings.fallback: self.detectors[self.settings.fallback]})
        found, around = Evidence.empty(block), self._neighbourhood(block)
        if len(channels := evidence.can_weigh(block)):
            rng = stream(self.seed, block.stimulus.key, "connections")
            try:
                part = evidence.weigh(
                    block.select(channels=channels), around.of(channels), self._whitened, rng
                )
            except CannotJudge:
                pass
            else:
                # A channel that lost its trials is not handed to a less careful method.
                found.status[block.usable] = np.where(found.n_trials < 3, "too_few_trials", "undefined")[
                    block.usable
                ]
                found.place(part, channels)
                return found
        if len(channels := np.flatnonzero(block.usable)):
            found.place(
                fallback.weigh(block.select(channels=channels), around.of(channels), other, self.seed),
                channels,
            )
        return found

    def rows(self, blocks: Iterable[Evidence]) -> list[dict[str, Any]]:
        """A piece of the table for each block. The false discovery rate is held over all of them."""
        found = list(blocks)
        fdr = self._whitened.fdr
        q_values, locked = (
            _q_values([getattr(one, name) for one in found]) for name in ("p_value", "locked_p")
        )
        every = np.concatenate([[], *q_values])
        # The p that one more response would have needed.
        level = fdr * min(((every < fdr).sum() + 1) / max(np.isfinite(every).sum(), 1), 1)
        level = min(level, self.settings.max_p)
        return [
            self._block_rows(
                one,
                q,
                (q < fdr) & (one.p_value < self.settings.max_p) | one.called,
                (locked_q < fdr) | one.called,
                level,
            )
            for one, q, locked_q in zip(found, q_values, locked, strict=True)
        ]

    def _block_rows(
        self, found: Evidence, q: np.ndarray, is_own: np.ndarray, is_locked: np.ndarray, level: float
    ) -> dict[str, Any]:
        is_explained = found.imitation.astype(bool) & is_locked & (found.called | ~is_own)
        verdict = np.select(
            [found.status != OK, is_explained, is_own & found.source.astype(bool), is_own],
            [np.array(None), found.imitation, np.array("spread", object), np.array("response", object)],
            np.array("none", object),
        )
        measures = dict(zip(MEASURES, found.measures.T, strict=True))
        for name in MEASURES[2:]:
            measures[name] = np.where(is_own, measures[name], np.nan)
        by_power = power.detectable_uv(found.power, level)
        places, site = self._geometry[0], Places.of([found.stimulus.contacts], self.contacts)
        return {
            **vars(found.stimulus),
            "montage": self.layout.montage,
            "channel": np.array(found.channels, object),
            "n_trials": found.n_trials,
            "method": found.method,
            "status": found.status,
            "verdict": verdict,
            "q_value": q,
            "spread_from": np.where(verdict == "spread", found.source, None),  # type: ignore[call-overload]
            **measures,
            "detectable_uv": np.where(np.isnan(by_power), found.detectable_uv, by_power),
            "distance_mm": site.distance_mm(places)[0],
            "near": site.within(places, self.settings.near_mm)[0],
        }


def _q_values(p_values: Sequence[np.ndarray]) -> list[np.ndarray]:
    ends = np.cumsum([len(p) for p in p_values])
    return np.split(benjamini_hochberg(np.concatenate(p_values)), ends[:-1]) if p_values else []
