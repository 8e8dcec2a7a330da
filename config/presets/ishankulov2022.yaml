# Ishankulov et al. 2022, doi:10.17691/stm2022.14.1.03. The input is a folder of averaged curves
# with tests.tsv; docs/reference/outcome.md describes it.
analyses: [outcome]
# The paper records against one reference. This matters only with `curves: averages`.
montages: [referential]
outcome:
  repeats: 300
  rank_by: f1
