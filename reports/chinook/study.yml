# Every count here is SYNTHETIC. The life history is the example of NOAA's VRAP.
title: Example River Chinook
format: 2

data:
  populations: ../../data/chinook/populations.csv
  escapement: ../../data/chinook/escapement.csv
  life_history: ../../data/chinook/life-history.csv
  covariates: ../../data/chinook/covariates.csv

fitting:
  parameters: least_squares
  data: escapement
  covariates: {ocean: {lag: 1}}

# Every value from here on is ASSUMED.
model:
  iterations: 5000
  years: 50
  horizons: [25, 50]
  start: observed
  generation: 4
  implementation_cv: 0.15
  forecast_cv: 0.3
  forecast_error: lognormal
  msst: 600
  escapement_goal: 900

rules:
  er-0: {family: constant, rate: 0}
  er-37: {family: constant, rate: 0.37}
  er-50: {family: constant, rate: 0.5}
  er-60: {family: constant, rate: 0.6}
  er-70: {family: constant, rate: 0.7}
  de-minimis: {family: catalogue, name: de-minimis, s_msy: 900, msst: 600, f_abc: 0.65}

decisions:
  caps: [0.05]
  increases: [0.1]
  rebuilding: {}

sensitivities:
  futures:
    rules: [er-37, er-50, er-60, de-minimis]
    cap: 0.25
    futures:
      As before:
      Productivity down 25%: {productivity_scalar: 0.75}
      Poor ocean spells: {regimes: {productivity: [1, 0.4], years: [15, 5]}}
      Independent broods: {autocorrelation: 0}

notebooks:
  summary:
  status:
  decisions:
  futures:
  drift:
  assumptions:
  data:
    parameters: {ages: model}
  methods:
