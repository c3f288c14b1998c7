# Edit this file, the tables that it names and chapter.qmd, and then run: pvakit build
$title
format: 2

data:
$data

fitting:
  parameters: $method # fills the blanks of the populations table, at every run
  data: $kind
  curve: $curve # ${mark}hockey_stick, beverton_holt or ricker

model:
  iterations: 10000
  years: 100
  start: observed # from the latest counts; or equilibrium
  $ages
  # generation: 3 # the years over which spawners are averaged; by default, the mean age
  qet: 50 # ASSUMED: the quasi-extinction threshold, in fish
  failure_threshold: 0 # ASSUMED: fewer spawners than this leave no recruits; 50 in the precautionary case
  depensation_threshold: 0 # ASSUMED: recruitment is depressed below this; crt in the precautionary case
  implementation_cv: 0 # ASSUMED: fisheries hit their target rate exactly
  # measure: overfished # the risk that page one leads with; or crt, or qet
  # msst: 500 # the adopted minimum stock size threshold, in fish
  # s_msy: 1000 # the adopted spawners at maximum sustained yield
  # rate_limit: 0.6 # the adopted rate above which a year's fishing is overfishing

# ASSUMED: a spread of rates to start from. Replace them with the rules under review.
rules:
  er-0: {family: constant, rate: 0}
  er-10: {family: constant, rate: 0.1}
  er-20: {family: constant, rate: 0.2}
  er-30: {family: constant, rate: 0.3}
  er-40: {family: constant, rate: 0.4}
  er-50: {family: constant, rate: 0.5}
  # sliding:
  #   family: abundance
  #   points: [[0, 0], [1000, 0.15], [5000, 0.3]] # forecast run, rate
  # matrix:
  #   family: matrix
  #   seeding: [0.3]
  #   survival_quantiles: [0.33, 0.67]
  #   survival_correlation: 0.6
  #   rates: [[0.05, 0.10, 0.15], [0.15, 0.20, 0.25]]

# Cases to set beside the main one. To compare them, run: pvakit futures
sensitivities:
  precautionary:
    futures:
      Main case:
      Precautionary: {failure_threshold: 50, depensation_threshold: crt} # ASSUMED

notebooks:
$notebooks
