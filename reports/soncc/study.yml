title: SONCC coho
data:
  populations: ../../data/soncc/populations.csv
  escapement: ../../data/soncc/escapement.csv
  broods: ../../data/soncc/broods.csv
  exploitation: ../../data/soncc/exploitation.csv
  recovery: ../../data/soncc/recovery.csv
  basin_areas: ../../data/soncc/basin-areas.csv
  posterior_draws: ../../data/soncc/posterior-draws.csv
  posterior_summary: ../../data/soncc/posterior-summary.csv
  alternative_fits: ../../data/soncc/alternative-fits.csv
  forecast_predictors: ../../data/soncc/forecast-predictors.csv
  abundance_series: ../../data/soncc/abundance-series.csv
  ocean_impacts: ../../data/soncc/ocean-impacts.csv
  # Published results, which are only compared with ours.
  published_fits: ../../data/soncc/published-fits.csv
  reference_fits: ../../data/soncc/reference-fits.csv
  published_forecasts: ../../data/soncc/published-forecasts.csv
  published: ../../data/soncc/published-constant.csv
  published_abundance: {path: ../../data/soncc/published-abundance.csv, schema: published}

model:
  iterations: 10000
  years: 100
  seed: 1
  ages: {2: 0.05, 3: 0.95}
  implementation_cv: 0.3
  # The next two are what the published runs used. The report's text gives 10 and crt.
  ceiling: 3
  depensation_threshold: 50
  ceiling_on: strays  # Inferred from Trinity's published results.

fitting:
  # published is the report's Table 17. For fits to the data, run: pvakit refit soncc --live
  parameters: published

# October report, Table F-5: each run against Cole Rivers Hatchery's jacks per smolt, but
# Trinity's against its own hatchery's.
changes:
  Rogue: {index_correlation: 0.56}
  Bogus: {index_correlation: 0.04}
  Freshwater: {index_correlation: 0.49}
  Scott: {index_correlation: 0.03}
  Shasta: {index_correlation: 0.08}
  Trinity: {index_correlation: 0.49}

rules:
  # October report, Table 8
  er-0: {family: constant, rate: 0}
  er-7: {family: constant, rate: 0.07}
  er-13: {family: constant, rate: 0.13}
  er-14: {family: constant, rate: 0.14}
  er-15: {family: constant, rate: 0.15}
  er-16: {family: constant, rate: 0.16}
  er-17: {family: constant, rate: 0.17}
  er-18: {family: constant, rate: 0.18}
  er-19: {family: constant, rate: 0.19}
  er-20: {family: constant, rate: 0.2}
  # April draft, Table 7
  er-26: {family: constant, rate: 0.26}
  er-40: {family: constant, rate: 0.4}
  er-50: {family: constant, rate: 0.5}
  # April draft, Table 8. Rules 9 and 10 act on aggregates; these are each population's share.
  hcr-8:
    label: Abundance, weakest of 4
    family: abundance
    points:
      Rogue: [[0, 0], [4473, 0.15], [10820, 0.15], [27972, 0.25]]
      Scott: [[0, 0], [233, 0.15], [665, 0.15], [2834, 0.25]]
      Trinity: [[0, 0], [605, 0.15], [2004, 0.15], [10342, 0.25]]
      Freshwater: [[0, 0], [344, 0.15], [726, 0.15], [1906, 0.25]]
  hcr-9:
    label: Abundance, weakest of 3
    family: abundance
    points:
      Scott: [[0, 0], [212, 0.15], [490, 0.15], [2097, 0.25]]
      Trinity: [[0, 0], [695, 0.15], [1604, 0.15], [6862, 0.25]]
  hcr-10:
    label: Abundance, whole ESU
    family: abundance
    points:
      Rogue: [[0, 0], [2264, 0.15], [4342, 0.15], [10630, 0.25]]
      Scott: [[0, 0], [260, 0.15], [500, 0.15], [1223, 0.25]]
      Trinity: [[0, 0], [2179, 0.15], [4179, 0.15], [10230, 0.25]]
      Freshwater: [[0, 0], [220, 0.15], [423, 0.15], [1035, 0.25]]
  # October report, Table 11
  matrix:
    label: Matrix, own spawners
    family: matrix
    populations: [Rogue, Bogus, Freshwater, Scott, Shasta, Trinity]
    seeding: [crt, 1]
    survival_quantiles: [0.33, 0.67]
    rates: [[0.05, 0.10, 0.15],
            [0.10, 0.15, 0.20],
            [0.15, 0.20, 0.25]]

retrospective:
  years: [2007, 2019]  # the report's. Extend them when later rates have been estimated.
  omit: {Trinity: [2018]}  # rests on very few marked fish
  rules: [er-0, er-7, er-13, er-14, er-15, er-16, er-17, er-18, er-19, er-20]

concurrent:
  populations: &six [Rogue, Bogus, Freshwater, Scott, Shasta, Trinity]
  correlation: shared
  fixed: {forecast_cv: 1}  # October report, Appendix G
  compare: [er-0, er-7, er-13, er-14, er-15, er-16, er-17, er-18, er-19, er-20, er-26]
  rules:
    recent: {label: Recent fishing, limit: ocean, rate: past}
    ocean-13: {label: Present 13% ocean limit, limit: ocean, rate: 0.13}
    shared-13: {label: "13% total, one ocean rate", limit: shared, rate: 0.13}
    # October report, chapter 8: river rates are the means of the last three retrospective years.
    recent-latest: {label: "Recent fishing, latest river rates", limit: ocean, rate: past, window: 3}
    shared-13-latest: {label: "13% total, latest river rates", limit: shared, rate: 0.13, window: 3}
    # October report, chapter 6. Breakpoints are the April draft's Table 8, divided by the shares.
    # That table rounds the shares; those of rule 10 are its X4 over the highest past abundance.
    hcr-8:
      components:
        Rogue: &rogue {points: [[0, 0], [4473, 0.15], [10820, 0.15], [27972, 0.25]]}
        Klamath:
          populations: [Bogus, Scott, Shasta]
          points: [[0, 0], [311, 0.15], [887, 0.15], [3778, 0.25]]
          shares: {Scott: 0.75}
        Trinity: {points: [[0, 0], [605, 0.15], [2004, 0.15], [10342, 0.25]]}
        Freshwater: &freshwater {points: [[0, 0], [344, 0.15], [726, 0.15], [1906, 0.25]]}
    hcr-9:
      components:
        Rogue: *rogue
        Klamath-Trinity:
          populations: [Bogus, Scott, Shasta, Trinity]
          points: [[0, 0], [965, 0.15], [2228, 0.15], [9531, 0.25]]
          shares: {Scott: 0.22, Trinity: 0.72}
        Freshwater: *freshwater
    hcr-10:
      components: &all
        All:
          populations: *six
          points: [[0, 0], [5009, 0.15], [9606, 0.15], [23517, 0.25]]
          shares: {Rogue: 0.452, Freshwater: 0.044, Scott: 0.052, Trinity: 0.435}
    hcr-10-past:
      label: Abundance, past quartiles
      components:
        All: {populations: *six, points: past}
    hcr-11: {label: "Abundance, ocean only", limit: ocean, components: *all}
    # The report names no index populations. These three have few hatchery spawners.
    index-matrix:
      label: Matrix, whole ESU
      components:
        Index: {populations: [Rogue, Freshwater, Scott], rule: matrix, average: true}

sensitivities:
  # Every value in these futures is assumed.
  futures:
    together: true
    rules: [er-7, er-13, er-20, ocean-13, hcr-8, hcr-10, index-matrix]
    fixed: {years: 20}
    iterations: &fewer 4000  # at most; enough for whole points
    cap: 0.5
    futures:
      As before:
      Productivity down 25%: {productivity_scalar: 0.75}
      Poor ocean spells: {regimes: {productivity: [1, 0.4], years: [15, 5]}}
      Half the strays:
        populations:
          Bogus: {hatchery_spawners: 29.5}
          Shasta: {hatchery_spawners: 8.5}
          Trinity: {hatchery_spawners: 1479.5}
      Klamath habitat doubles:
        schedule: [{year: 3, over: 6, capacity: 2, populations: [Bogus, Scott, Shasta]}]
  cases:
    together: true
    rules: [er-7, er-13, er-20, er-26, hcr-8, hcr-10, index-matrix]
    fixed: {years: 20}
    iterations: *fewer
    futures:
      Main case:
      Least-squares curves: {parameters: Least squares}
      Posterior draws: {parameters: Posterior draws}
      Fished start: {initial_rate: 0.05}
      Start from the latest counts: {start: observed}
      Pairwise correlations: {correlation: matrix}
  # These cannot affect a constant rate, so only page one's table of doubts runs them.
  skill:
    together: true
    futures:
      Main case:
      Index with no skill: {index_correlation: 0}
      One forecast error for all populations: {forecast_correlation: 1}
  hatchery:
    populations: [Scott, Generic C]
    rules: [er-0, er-13, er-26]
    grid: {phos: [0, 0.25, 0.5]}
    fixed: {hatchery: phos, phos_logit_sd: 0}
    iterations: *fewer
  strays:
    populations: [Bogus, Trinity]
    rules: [er-0, er-13, er-26]
    times: {hatchery_spawners: [0, 1, 2]}
    fixed: {years: 20}
    iterations: *fewer
    metric: risk_crt_20
  implementation:
    populations: [Rogue]
    rules: [er-13, er-26, er-40, hcr-8]
    grid: {implementation_cv: [0, 0.3, 0.5, 1]}
    iterations: *fewer
  errors:  # October report, Table G-1
    populations: [Rogue]
    rules: [hcr-8]
    grid: {forecast_cv: [0, 0.5, 1, 1.5], implementation_cv: [0, 0.3, 0.5]}
    iterations: *fewer
  crt:
    populations: [Rogue, Scott, Freshwater]
    rules: [er-0, er-13, hcr-8]
    times: {crt: [0.5, 1, 1.5]}
    iterations: *fewer
  qet:
    populations: [Bogus, Freshwater]
    rules: [er-0, er-13, er-26]
    grid: {qet: [25, 50, 100]}
    metric: risk_qet_100
    iterations: *fewer

decisions:
  together: true
  fixed: {years: 20}
  rules: [er-13, er-7, er-20, ocean-13, hcr-8, hcr-9, hcr-10, hcr-11, index-matrix]
  baseline: er-13
  caps: [0.25]
  increases: [0.05, 0.1]
  frontier: {rule: hcr-10, candidates: 64, highest_rate: 0.3, iterations: *fewer}

notebooks:
  summary:
    parameters:
      together: true
      horizon: 20
      # Every other rule has a row in Table 1, including any that you add.
      leave_out: [er-14, er-15, er-16, er-17, er-18, er-19, er-26, er-40, er-50, matrix,
                  hcr-9, hcr-10-past, hcr-11, recent-latest, shared-13-latest]
      populations: *six
  report: {file: soncc-conclusions.ipynb, parameters: {iterations: null}}
  seasons: {file: soncc-seasons.ipynb, parameters: {iterations: null}}
  decisions:
  cases:
    file: futures.ipynb
    parameters: {name: cases, rule: er-13, noun: case}
  futures:
    parameters: {name: futures, rule: er-13}
  published:
    parameters:
      tables: [published, published_abundance]
      grids: [errors]
      example_rule: er-13
      fitted: false  # always Table 17's parameters
      reading_iterations: 2000
      readings:
        - title: The report's text
          changes: {ceiling: 10, depensation_threshold: crt, ceiling_on: total}
        - title: Ceiling on all spawners
          changes: {ceiling_on: total}
          populations: &strays [Bogus, Shasta, Trinity]
        - {title: Strays as pHOS, changes: {hatchery: phos}, populations: *strays}
        - title: Generics not auto-correlated
          changes: {autocorrelation: 0}
          populations: [Generic A, Generic B, Generic C]
  concurrent:
    parameters:
      rules: [er-13, hcr-8, hcr-9, hcr-10, hcr-11]
      changes: {years: 20}
  uncertainty:
    parameters: {rule: er-13}
  sensitivities:
  frontier:
  retrospective:
  data:
  methods:
    parameters:
      remarks: {rules: Each population's own index correlation takes the place of the matrix's.}
  fits:
  posteriors:
  other-fits:
    parameters: {last_year: 2019}
  forecasts:
    # Rogue's exploitation rates are assumed, so its early escapement is not expanded into runs.
    parameters: {no_early_runs: [Rogue], last_year: 2019}
