from ccepflow.formats.files import parts_of

if "connections" not in PLAN.analyses:

    include: "connections.smk"


with one_message():
    CONFIG.calibration.check_rest(
        [source.names for source in PLAN.sources], all_subjects=not CONFIG.participant_label
    )

# Each recording's rest file is an input of its own job, so naming another's reruns nothing else.
CALIBRATION_SETTINGS = CONFIG.section("calibration") | {"rest": {}}
CALIBRATION_TABLES = {name: f"group/calibration_{name}.tsv" for name in ("rates", "sensitivity")}


CALIBRATION_PARAMS = {
    "settings": CALIBRATION_SETTINGS,
    "epoch": CONFIG.section("epoch"),
    "montages": CONFIG.montage_ids,
    "montage": CONFIG.section("rereference"),
    "methods": CONFIG.method_settings(),
    "seed": CONFIG.seed,
}


rule judge_shams:
    """Judge shams and injected responses by every method."""
    input:
        [own(name) for name in ("inventory.json", "channels.tsv", "blocks.tsv", "epochs.h5")],
        [own(name, montage) for name in ("definition.h5", "measures.tsv") for montage in CONFIG.montage_ids],
        pulses=own("pulses.tsv"),
    output:
        shams=own("shams.json"),
    log:
        own_log("shams"),
    # The longest job starts first, so that no core waits for it at the end.
    priority: 2
    conda:
        environment("analyse")
    threads: 1
    resources:
        mem_mb=memory(blocks=6),
        runtime=minutes(per_gb=10, base=15),
    params:
        **CALIBRATION_PARAMS,
        reads=source_files("signal"),
        source=source_of("events.tsv"),
        rest=lambda wildcards: CONFIG.calibration.rest_files(source_at(wildcards)),
        rest_parts=lambda wildcards: [
            part
            for path in CONFIG.calibration.rest_files(source_at(wildcards))[:1]
            for part in parts_of(path)
        ],
        pulses=own_settings("pulses"),
        plugins=plugin_files(CONFIG.method_ids),
    script:
        script_file("calibration/shams")


rule calibration_recording:
    """Call the real pairs at the shams' thresholds, and count the imitations that each method calls."""
    input:
        [own("detections.tsv", montage, family) for montage in CONFIG.montage_ids for family in PLAN.families],
        shams=own("shams.json"),
        verdicts=patient_file("{subject}", "verdicts.tsv"),
    output:
        own("calibration.tsv"),
        own("sensitivity.tsv"),
        [own("calibrated.tsv", montage) for montage in CONFIG.montage_ids],
    log:
        own_log("calibration"),
    conda:
        environment("analyse")
    threads: 1
    resources:
        mem_mb=memory(base_mb=1000),
        runtime=minutes(),
    params:
        **CALIBRATION_PARAMS,
    script:
        script_file("calibration/recording")


rule calibration_cohort:
    """Pool the recordings' rates by patient and over the cohort."""
    input:
        rates=every("calibration.tsv"),
        sensitivity=every("sensitivity.tsv"),
    output:
        **CALIBRATION_TABLES,
        summary=summary_file("calibration"),
    log:
        "logs/calibration.log",
    conda:
        environment("analyse")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        recordings=recording_names(),
        settings=CALIBRATION_SETTINGS,
    script:
        script_file("calibration/cohort")


rule calibration_figures:
    """False positives, sensitivity and calibrated calls of each method."""
    input:
        **CALIBRATION_TABLES,
    output:
        figure_folder("calibration"),
    log:
        "logs/calibration_figures.log",
    conda:
        environment("plot")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        script_file("calibration/figures")


rule calibration:
    input:
        analysis_files("calibration"),
