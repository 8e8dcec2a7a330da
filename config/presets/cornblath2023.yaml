# Cornblath et al. 2023 (doi:10.1111/epi.17528): trains of 30 pulses at 1 Hz.
montages: [bipolar]
methods: [peak_threshold]
analyses: [variability, epileptogenicity]
epoch:
  window_ms: [-500, 800]
  reject_uv: 1000
variability:
  phase:
    # The paper correlates the measured peaks with phase. A rhythm that merely adds to a response then
    # counts as phase dependence in r and p_value. p_robust, which the report uses, always allows for it.
    subtract_ongoing: false
