# Hays et al. 2021, doi:10.1016/j.clinph.2021.08.008. docs/reference/titration.md describes the analysis.
montages: [bipolar]
methods: [zscore, snr_permutation]
analyses: [titration]
epoch:
  window_ms: [-500, 1500]
  baseline_ms: [-500, -10]
detectors:
  snr_permutation:
    extrapolate: false
