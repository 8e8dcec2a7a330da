"""A scalp-only file, a contact without a signal and a reference column, through the rules."""

from bids_files import write_tsv
from edf_files import write_edf
from support import read_all, snakemake

from ccepflow.cli import main

NAMES = [f"LA{n}" for n in range(1, 7)]


def test_the_run_and_bidsify_go_on(tmp_path):
    root = tmp_path / "in"
    write_edf(root / "P01" / "hd.edf", ["Fp1", "Fp2", "C3", "C4", "Cz"])
    recordings = {
        "absent": (NAMES[1:], {"name": NAMES}),
        "pairs": (NAMES[:-1], {"name": NAMES[:-1], "reference": NAMES[1:]}),
    }
    for name, (labels, columns) in recordings.items():
        write_edf(root / "P01" / f"{name}.edf", labels, n_records=20)
        write_tsv(root / "P01" / f"{name}_channels.tsv", columns | {"type": "SEEG"})
        events = {"onset": list(range(2, 18, 3)), "electrical_stimulation_site": "LA1-LA2"}
        write_tsv(root / "P01" / f"{name}_events.tsv", events)
    config = {"analyses": [], "methods": ["zscore"], "montages": ["bipolar"], "figures": False}
    snakemake(root, tmp_path / "out", cores=1, **config)
    calls = read_all(tmp_path / "out", "*_detections.tsv")
    judged = calls[calls["status"] == "ok"].groupby("recording")["channel"].agg(list).to_dict()
    assert judged == {name: ["LA3-LA4", "LA4-LA5", "LA5-LA6"] for name in recordings}
    assert "only scalp EEG" in (tmp_path / "out" / "sub-P01" / "hd_inventory.json").read_text()
    assert main(["bidsify", str(root), str(tmp_path / "bids")]) == 0
    assert len(list((tmp_path / "bids").rglob("*.vhdr"))) == 2
