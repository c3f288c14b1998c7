title: Lower Columbia coho
data:
  populations: ../../data/lower-columbia/populations.csv
  published: ../../data/lower-columbia/published.csv
  matrix_cells: ../../data/lower-columbia/published-cells.csv

model:
  # Table E13-3 of the 2010 appendix
  iterations: 10000
  years: 100
  seed: 1
  ages: {2: 0.05, 3: 0.95}
  qet: 50
  failure_threshold: 50
  depensation_threshold: crt
  ceiling: 10
  implementation_cv: 0.5
  # Not published. Fitted to Tables E13-4 and E13-5.
  max_rate: 0.85

rules:
  er-0: {family: constant, rate: 0}
  er-5: {family: constant, rate: 0.05}
  er-10: {family: constant, rate: 0.1}
  er-15: {family: constant, rate: 0.15}
  er-20: {family: constant, rate: 0.2}
  er-30: {family: constant, rate: 0.3}
  er-40: {family: constant, rate: 0.4}
  er-50: {family: constant, rate: 0.5}
  # Table E13-2, with its rows turned over so that the lowest seeding comes first.
  matrix:
    label: Oregon matrix
    family: matrix
    seeding: &seeding [0.1, 0.2, 0.5, 0.75]
    # The running sums of Table E13-6's column totals.
    survival_quantiles: &survival [0.242, 0.5, 0.901]
    # Not published. Fitted to Tables E13-4 and E13-5.
    survival_correlation: &fitted 0.6
    rates: [[0.117, 0.117, 0.117, 0.117],
            [0.117, 0.163, 0.181, 0.199],
            [0.117, 0.214, 0.227, 0.344],
            [0.117, 0.214, 0.292, 0.498],
            [0.117, 0.214, 0.405, 0.574]]
  matrix-x1.5:
    label: Matrix × 1.5
    family: matrix
    seeding: *seeding
    survival_quantiles: *survival
    survival_correlation: *fitted
    # As printed: the last column is not scaled.
    rates: [[0.176, 0.176, 0.176, 0.117],
            [0.176, 0.245, 0.272, 0.199],
            [0.176, 0.321, 0.341, 0.344],
            [0.176, 0.321, 0.438, 0.498],
            [0.176, 0.321, 0.608, 0.574]]
  matrix-modified:
    label: Modified matrix
    family: matrix
    seeding: *seeding
    survival_quantiles: *survival
    survival_correlation: *fitted
    rates: [[0.10, 0.10, 0.10, 0.10],
            [0.10, 0.15, 0.15, 0.17],
            [0.10, 0.18, 0.20, 0.30],
            [0.10, 0.18, 0.25, 0.40],
            [0.10, 0.18, 0.35, 0.45]]

# Assumed. All four are fished at the one rate that the two Oregon populations earn.
concurrent:
  populations: [Clackamas, Sandy, Elochoman/Skamokawa, Grays]
  correlation: 0.5
  rules:
    one-matrix:
      label: Oregon matrix, one rate
      components: {Oregon: {populations: [Clackamas, Sandy], rule: matrix, average: true}}
    one-modified:
      label: Modified matrix, one rate
      components: {Oregon: {populations: [Clackamas, Sandy], rule: matrix-modified, average: true}}

sensitivities:
  shared:
    together: true
    rules: [er-15, er-20, one-modified, one-matrix]
    iterations: 4000
    futures:
      Correlation of 0.5:
      Correlation of 0.25: {correlation: 0.25}
      Correlation of 0.75: {correlation: 0.75}
  index:
    populations: [Clackamas, Sandy, Grays]
    rules: [er-15, matrix, matrix-modified]
    grid: {survival_correlation: [0, 0.3, 0.6, 0.9]}
  cap:
    populations: [Clackamas, Sandy, Grays]
    rules: [er-20, er-40, matrix]
    grid: {max_rate: [0.7, 0.85, 1]}

decisions:
  populations: [Clackamas, Sandy, Elochoman/Skamokawa, Grays]
  rules: [er-15, er-20, matrix, matrix-x1.5, matrix-modified]
  baseline: er-15
  # The recovery team's benchmarks for low and moderate risk
  caps: [0.05, 0.25]
  increases: [0.1]

notebooks:
  constant:
    parameters: {example_rate: 0.15}
  matrix:
    parameters: {drawn: [matrix]}
  methods:
    parameters:
      remarks:
        settings: The highest realized rate is not published, and was fitted to the report's tables.
        rules: The correlation is not published, and was fitted to the report's tables.
  summary:
    parameters:
      populations: [Clackamas, Sandy, Elochoman/Skamokawa, Grays]
      leave_out: [er-5, er-40, er-50]
  risks:
    file: risk-tables.ipynb
    parameters:
      populations: null
      remark: Two of our settings were fitted to the published values.
  realized:
    parameters:
      populations: [Clackamas, Grays]
      rules: [er-15, matrix]
  decisions:
  shared: {file: futures.ipynb, parameters: {name: shared, noun: case}}
  sensitivities:
    parameters:
      remarks:
        index: The study's value of 0.6 was fitted.
        cap: The study's value of 0.85 was fitted.
  published:
    parameters:
      example_rule: er-40
      readings:
        - {title: No cap on rates, changes: {max_rate: 1}}
        - title: Hockey-stick references
          changes: {curve: hockey_stick}
          populations: [High end reference, Low end reference]
        - title: High-end CRT of 100
          changes: {crt: 100}
          populations: [High end reference]
