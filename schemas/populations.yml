schema_type: dataframe
title: Populations
description: >-
  The workgroup's values, one row for each population. A filled cell holds whatever the counts
  say, and a blank one is fitted or takes the study's setting.
unique: [population]
columns:
  population:
    description: The population's name.
    dtype: str
  curve:
    description: The stock-recruit function.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [hockey_stick, beverton_holt, ricker]
  productivity:
    description: Recruits per spawner at low abundance.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
  neq:
    description: Equilibrium abundance, or a hockey stick's capacity (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
  crt:
    description: Critical risk threshold (natural-origin spawners).
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  variance:
    description: Variance of the natural logarithm of recruits about the curve.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  autocorrelation:
    description: Correlation of one brood's recruitment deviation with the last one's.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: -1
      less_than: 1
  autocorrelation_lag2:
    description: The same correlation two broods apart. Giving it makes the deviations AR(2).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: -1
      less_than: 1
  hatchery:
    description: How hatchery fish join the spawners.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [none, phos, strays]
  phos:
    description: >-
      Median share of spawners that are of hatchery origin (proportion), for the phos option.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than: 1
  phos_logit_sd:
    description: Standard deviation of the logit of pHOS among years, for the phos option.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  hatchery_spawners:
    description: Hatchery strays in a median year without fishing (fish), for the strays option.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  hatchery_releases:
    description: >-
      Smolts released each year. With smolt_survival and stray_rate, stands in for
      hatchery_spawners.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  smolt_survival:
    description: Smolt-to-adult survival of hatchery fish (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  stray_rate:
    description: Share of hatchery adults that spawn with this population (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  hatchery_correlation:
    description: Correlation of the hatchery and wild survival deviations. Blank is 0.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: -1
      less_than_or_equal_to: 1
  iterations:
    description: Overrides the study's setting. Number of simulated futures.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 1
  years:
    description: Overrides the study's setting. Length of each future (years).
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 1
  seed:
    description: Overrides the study's setting. Seed of the random numbers.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  ages:
    description: >-
      Overrides the study's setting. Share of recruits returning at each age, as text such as
      "2: 0.05, 3: 0.95".
    dtype: str
    required: false
    nullable: true
  generation:
    description: Overrides the study's setting. Years in the moving mean that risk is measured on.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 1
  qet:
    description: >-
      Overrides the study's setting. Quasi-extinction threshold (natural-origin spawners).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  failure_threshold:
    description: Overrides the study's setting. Spawners below which a brood yields nothing (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  depensation_threshold:
    description: >-
      Overrides the study's setting. Spawners below which recruitment is depressed: a number of
      fish, or the word crt.
    dtype: str
    required: false
    nullable: true
  ceiling:
    description: Overrides the study's setting. Cap on spawners and recruits (multiple of neq).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
  implementation_cv:
    description: >-
      Overrides the study's setting. Coefficient of variation of the realized rate about its
      target.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  forecast_cv:
    description: Overrides the study's setting. Coefficient of variation of the run forecast.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  forecast_error:
    description: Overrides the study's setting. The form of the forecast error.
    dtype: str
    required: false
    nullable: true
  max_rate:
    description: Overrides the study's setting. Highest realized exploitation rate (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  productivity_trend:
    description: Overrides the study's setting. Change in productivity each year (proportion).
    dtype: float64
    required: false
    nullable: true
  trend_years:
    description: Overrides the study's setting. How long the trend lasts (years).
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  productivity_scalar:
    description: Overrides the study's setting. Scales productivity in all years.
    dtype: float64
    required: false
    nullable: true
  initial_spawners:
    description: Overrides the study's setting. Natural-origin spawners in the lead-in years (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  lead_in:
    description: Overrides the study's setting. Unfished years before the first simulated one.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  pnob:
    description: >-
      Share of the hatchery's broodstock that is of natural origin. Giving it turns on hatchery
      fitness.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  fitted_phos:
    description: pHOS in the years that the curve was fitted to (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  fitted_pnob:
    description: pNOB in the years that the curve was fitted to (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  relative_success:
    description: Spawning success of a hatchery fish, relative to a wild one.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
  start:
    description: Overrides the study's setting. equilibrium or observed.
    dtype: str
    required: false
    nullable: true
  initial_rate:
    description: Overrides the study's setting. The rate under which the start is at equilibrium.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  ceiling_on:
    description: Overrides the study's setting. total or strays.
    dtype: str
    required: false
    nullable: true
  index_correlation:
    description: Between the population's recruitment and a rule's marine survival index.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: -1
      less_than_or_equal_to: 1
  youngest_spawner:
    description: Overrides the study's setting. The youngest age counted as a spawner.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  msst:
    description: Minimum stock size threshold (spawners).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  escapement_goal:
    description: The goal for each year's spawners (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  closure_rate:
    description: Overrides the study's setting. A target rate up to this counts as a closure.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  lower_threshold:
    description: The lower threshold of the rebuilding rate (spawners).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  upper_threshold:
    description: The upper threshold of the rebuilding rate (spawners).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  final_years:
    description: >-
      Overrides the study's setting. The last years that are held against the upper threshold.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  marked_rate_ratio:
    description: >-
      Overrides the study's setting. The rate on marked hatchery fish, over that on wild fish.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  marked_share:
    description: Overrides the study's setting. Share of hatchery fish that are marked.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  s_msy:
    description: The adopted spawners at maximum sustained yield (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
  rate_limit:
    description: The adopted rate above which a year's fishing is overfishing (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  status_spawners:
    description: Overrides the study's setting. natural or total.
    dtype: str
    required: false
    nullable: true
  forecast_correlation:
    description: Overrides the study's setting. Of its forecast error with the other populations'.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  deviations:
    description: What good and bad years multiply, each brood or each year's run.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [brood, run]
  line:
    description: For pink salmon that spawn only in odd or only in even years.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [odd, even]
  assumed:
    description: >-
      Which of the row's values were assumed, not measured or fitted. "crt=189" names the CRT only
      while it is 189.
    dtype: str
    required: false
    nullable: true
  source:
    description: The document and table that the row came from.
    dtype: str
    required: false
    nullable: true
  note:
    description: Remarks and corrections.
    dtype: str
    required: false
    nullable: true
  as_fitted:
    description: >-
      Only in a study of format 1: the fitted values that pvakit wrote in this row. Leave it alone.
    dtype: str
    required: false
    nullable: true
