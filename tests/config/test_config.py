"""The configuration."""

import re

import pytest
import yaml
from snakemake.cli import parse_config
from support import ROOT

from ccepflow.config.load import as_typed, read_config_file, validate_config
from ccepflow.config.template import template
from ccepflow.core.errors import UserError


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"figurs": False}, "unknown key 'figurs'. Did you mean 'figures'"),
        ({"epoch": {"windows_ms": [0, 1]}}, "Did you mean 'epoch.window_ms'"),
        ({"detectors": {"zscore": {"treshold": 3}}}, "Did you mean 'detectors.zscore.threshold'"),
        ({"methods": ["z_score"]}, "no method 'z_score'. Did you mean 'zscore'"),
        ({"montages": "bipolr"}, "Did you mean 'bipolar'"),
        ({"analyses": ["agreemnt"]}, "Did you mean 'agreement'"),
        ({"on_bad_recording": "skp"}, "Did you mean 'skip'"),
        ({"epoch": {"window_ms": [500, -500]}}, "start must come before the end"),
        ({"epoch": {"window_ms": [-1, 1.5]}}, "window_ms and artifact_ms"),
        ({"epoch": {"baseline_ms": [-100, 50]}}, "before artifact_ms"),
        ({"seed": "x"}, "seed is 'x'"),
    ],
)
def test_a_mistake_is_refused_with_the_nearest_valid_choice(values, message):
    with pytest.raises(UserError, match=re.escape(message)):
        validate_config(values)


def test_names_expand_and_only_differences_are_needed():
    config = validate_config({"montages": "all", "methods": "frequency,zscore", "epoch": {"reject_uv": None}})
    assert config.montage_ids[0] == "bipolar"
    assert len(config.montage_ids) == 9
    assert {"zscore", "gamma_snr"} <= set(config.method_ids)
    assert "crp" not in config.method_ids
    assert (config.epoch.reject_uv, config.epoch.window_ms) == (None, (-1000, 1500))
    assert validate_config({"analyses": []}).analysis_ids == []


def test_the_template_uncommented_gives_the_defaults():
    uncommented = re.sub(r"(?m)^#(?= *\w+:)", "", template())
    values = yaml.safe_load(uncommented)
    assert values["detectors"]["zscore"]["threshold"] == 6
    assert validate_config(values).model_dump() == validate_config({}).model_dump()
    assert validate_config(yaml.safe_load("epoch:\n#  reject_uv: 1")).epoch.reject_uv == 5000


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_configuration_is_valid(path):
    assert validate_config(read_config_file(path)).method_ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("montages: [car", "not valid YAML"),
        ("- car", "holds no keys"),
        ("# µV", "Save it as UTF-8"),
        ("seed: 1\nseed: 2", "'seed' twice"),
    ],
)
def test_a_broken_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text, encoding="cp1252")
    with pytest.raises(UserError, match=f"mine.yaml.*{message}"):
        read_config_file(tmp_path / "mine.yaml")


def test_names_that_look_like_numbers_stay_as_typed(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "participant_label: [01, 010, NO]\nchannels: {bad: {01: [A1]}}\nfigures: no"
    )
    config = validate_config(read_config_file(tmp_path / "mine.yaml"))
    assert config.participant_label == ["01", "010", "NO"]
    assert list(config.channels.bad) == ["01"]
    assert config.figures is False


def test_values_on_snakemakes_command_line_stay_as_typed():
    arguments = ["participant_label=01", "seed=3", "epoch={reject_uv: null}"]
    config = validate_config(as_typed(parse_config(arguments), arguments))
    assert (config.participant_label, config.seed, config.epoch.reject_uv) == (["01"], 3, None)


@pytest.mark.parametrize(
    "values", [{"pulses": {"logs": {"01": "{a}.csv"}}}, {"agreement": {"ratings": ["{a}.tsv"]}}]
)
def test_any_path_that_snakemake_would_take_for_a_pattern_is_refused(values):
    with pytest.raises(UserError, match="Remove the braces"):
        validate_config(values)
    assert validate_config({"output": "{a}"}).output.name == "{a}"


@pytest.mark.parametrize(
    "text",
    [
        "montages: " + "[" * 3000 + "]" * 3000,
        "montages: &a [*a]",
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
    ],
    ids=["deep", "circular", "doubling"],
)
def test_yaml_that_stands_for_too_much_is_refused(text, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(UserError, match="nested over 20 deep, or stands for"):
        read_config_file(tmp_path / "c.yaml")
