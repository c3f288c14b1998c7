title: Oregon coastal natural coho under Amendment 13

data:
  # SYNTHETIC: the original reaches are not published. Name your own survey here to replace them.
  oregon_reaches: ../../data/oregon-coast/synthetic-reaches.csv
  oregon_components: ../../data/oregon-coast/components.csv
  oregon_basins: ../../data/oregon-coast/basins.csv
  oregon_spawners: ../../data/oregon-coast/spawners.csv
  oregon_production: ../../data/oregon-coast/production.csv
  oregon_jacks: ../../data/oregon-coast/jacks.csv
  oregon_abundance: ../../data/oregon-coast/abundance.csv
  oregon_habitat_units: ../../data/oregon-coast/habitat-units.csv
  # Published results, which are only compared with ours.
  oregon_hindcast: ../../data/oregon-coast/hindcast.csv
  oregon_projections: ../../data/oregon-coast/projections.csv
  oregon_replacement: ../../data/oregon-coast/replacement.csv
  oregon_rebuilding: ../../data/oregon-coast/published-rebuilding.csv

model:
  seed: 1

habitat:
  regimes: [no-harvest, amendment-11, amendment-13]
  broods: [1995, 1996, 1997]
  generations: 4
  marine_survival:
    low: {mean: 0.018, cv: 0.35}
    medium: {mean: 0.054, cv: 0.45}
    high: {mean: 0.086, cv: 0.10}
  # Inferred. The report gives no shape, and this one comes closest to its two probabilities.
  marine_distribution: normal
  marine_floor: 0.001
  critical_of: full_seeding # as its risk assessment has it; the plan has level_1
  cycle:
    brood: 1997
    generations: 33
    low: 0.015
    high: 0.06
    period: 50
    # The report does not give the values from here on. The chapter explains them.
    shape: sine
    phase: 0
    cv: 0.35
  assumed_broods:
    1997: {like: 1996, multiply: 0.5}
  parr_sd: 0.59
  overwinter_sd: 0.086
  basin_correlation: 0
  start_in: all
  extinction_threshold: 50

notebooks: # the slowest first, so that two cores finish together
  rebuilding: {file: habitat-rebuilding.ipynb, parameters: {iterations: 1000, other_iterations: 150}}
  assumptions:
    file: habitat-assumptions.ipynb
    parameters: {decisive_iterations: 1000, iterations: 150}
  cycle: {file: habitat-cycle.ipynb, parameters: {iterations: 200, case_iterations: 50}}
  rule: {file: amendment-13-rule.ipynb}
  capacity: {file: habitat-capacity.ipynb}
