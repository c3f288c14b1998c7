title: Viability of salmon populations
data:
  # The populations to place on the curves. Any escapement table can take this one's place.
  escapement: ../../data/soncc/escapement.csv
  exploitation: ../../data/soncc/exploitation.csv # optional; the pre-harvest status needs it
  broods: ../../data/soncc/broods.csv # optional; two of the status cases take spawners from it
  # The criteria of McElhany et al. (2006), and their scores for Oregon's lower Columbia coho.
  viability_species: ../../data/viability/species.csv
  viability_thresholds: ../../data/viability/thresholds.csv
  viability_errors: ../../data/viability/measurement-error.csv
  viability_watersheds: ../../data/viability/watersheds.csv
  viability_scores: ../../data/viability/scores.csv
  viability_metrics: ../../data/viability/metrics.csv
model:
  iterations: 10000
viability:
  species: coho
  # Inferred: the reading that comes closest to the report's Table 14. Delete these two lines for
  # the model as its main text describes it, which asks more of every species.
  extinction: every_year
  variance_as_sd: true
  # A population that is not listed below gets the strictest size class and the widest errors.
  size: large
  survey: spawning_survey
  # Assumed. stream_km is the SONCC report's critical risk threshold (Table 17), read as one
  # spawner per km of potential habitat. The three Klamath weirs are treated as dam counts.
  # The Rogue and Trinity counts each pool three populations, sized in the same way (Table 1).
  populations:
    Rogue: {stream_km: 1882, pools: [large, large, large]}
    Bogus: {stream_km: 50, survey: dam_count}
    Freshwater: {stream_km: 100}
    Scott: {stream_km: 250, survey: dam_count}
    Shasta: {stream_km: 144, survey: dam_count}
    Trinity: {stream_km: 719, pools: [medium, large, large]}
  weights: [4, 1, 1] # as in Part 3 of the report, which the scores come from; Part 2 has 2, 1, 1
notebooks:
  curves: {file: viability-curves.ipynb, parameters: {iterations: null}} # as under model
  sensitivity: {file: viability-sensitivity.ipynb, parameters: {iterations: 4000}}
  change: {file: viability-change.ipynb}
  status:
    file: viability-status.ipynb
    parameters:
      iterations: null
      cases: # The chapter cites the first two by their order.
        Rogue's natural spawners, from 2000: {from_broods: {Rogue: 2000}}
        Rogue's natural spawners, from 1996: {from_broods: {Rogue: 1996}}
        Extinction thresholds of three large watersheds: {qet: 900, failure_threshold: 900}
        Model as the report's main text describes it: {extinction: mean, variance_as_sd: false}
        Recruitment falls 0.5% a year: {productivity_trend: -0.005}
        Extinction thresholds of a small watershed: {qet: 100, failure_threshold: 100}
  scores: {file: viability-scores.ipynb}
