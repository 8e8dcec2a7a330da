"""`check` on published sidecars, against counts made with pandas."""

import pandas as pd
import pytest
from support import shared_data

from ccepflow.core.errors import InputError
from ccepflow.dataset.bids import merged_json
from ccepflow.plan import make_plan


def table(source, kind):
    return pd.read_csv(source.sidecar(kind), sep="\t", na_values="n/a", keep_default_na=False)


@pytest.mark.parametrize(("folder", "n_runs"), [("openneuro-sidecars", 24), ("openneuro-awkward", 9)])
def test_every_run_is_accepted_with_its_counts(folder, n_runs):
    plan = make_plan({"input": shared_data(folder)})
    results = plan.check(need_signal=False)
    assert len(results) == n_runs
    for source, checked in zip(plan.sources, results, strict=True):
        events = table(source, "events.tsv")
        rows = events[events.trial_type == "electrical_stimulation"]
        has_site = rows.electrical_stimulation_site.str.contains(r"\d")
        sites = {frozenset(site.split("-")) for site in rows.electrical_stimulation_site[has_site]}
        expected = [], len(table(source, "channels.tsv")), rows.onset.nunique(), len(sites)
        assert (checked.errors, checked.n_channels, checked.n_pulses, checked.n_sites) == expected

        is_out = ~has_site | (rows.get("status", "good") != "good")
        spoilt = events[events.trial_type.isin(["artefact", "seizure"])]
        first, last = (ms / 1000 for ms in plan.config.epoch.window_ms)
        for event in spoilt.itertuples():
            if (
                "," not in str(event.electrodes_involved_onset)
                and not str(event.electrodes_involved_onset)[-1].isdigit()
            ):
                is_out |= rows.onset.between(event.onset - last, event.onset + event.duration - first)
        named = {line for lines in checked.left_out.values() for line in lines}
        assert named == set(rows.index[is_out] + 2), source.recording


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_sidecar_as_an_editor_saved_it(tmp_path, encoding):
    (path := tmp_path / "ieeg.json").write_text('{"ieegreference ": " mastoïde"}', encoding=encoding)
    assert merged_json([path]) == {"iEEGReference": "mastoïde"}
    path.write_text('{"PowerLineFrequency": 50, "PowerLineFrequency": 60}')
    with pytest.raises(InputError, match="twice"):
        merged_json([path])
