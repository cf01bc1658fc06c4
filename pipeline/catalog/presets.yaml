# Each preset is part of a catalog entry, in the language that users write.
climate-ar1:
  model: &climate
    trend: {form: continuous}
    harmonics: {count: 2}
    ar: {}
    # Stated uncertainties are seldom the whole of the white noise, so their scale is estimated.
    white_noise:
      kind: auto
      factor: {prior: lognormal, median: 1, spread: 1}

climate:
  model:
    <<: *climate
    slow_noise: {}
    heavy_tails: true

ozone:
  percent: true
  model: &ozone
    trend:
      form: discrete
      sigma_trend: {prior: lognormal, median: 5.0e-5, spread: 1, relative_to: mean, per: month}
    harmonics:
      count: 2
      sigma: {prior: lognormal, median: 0.01, spread: 2, relative_to: sd, per: month}
    ar:
      sigma: {prior: lognormal, median: 0.3, spread: 2, relative_to: sd}
      rho: {prior: truncated_normal, mean: 0.45, sd: 0.5, lower: 0, upper: 1}
    white_noise: {kind: known}

laine2014:
  percent: true
  model:
    <<: *ozone
    trend:
      form: discrete
      sigma_trend: {prior: lognormal, median: 8.333333333333333e-4, spread: 1, relative_to: mean, per: month}

dlmmc:
  percent: true
  model:
    trend:
      form: discrete
      sigma_trend: {prior: half_normal, scale: 1.0e-4, relative_to: range, per: month}
    harmonics:
      count: 2
      sigma: {prior: half_normal, scale: 0.01, relative_to: range, per: month}
    ar:
      sigma: {prior: half_normal, scale: 0.5, relative_to: range}
      rho: {prior: uniform, lower: 0, upper: 1}
    white_noise: {kind: known}

grace-ar1:
  model: &grace
    # Changes of mass from year to year are the signal, so the trend bends freely.
    trend:
      form: continuous
      sigma_trend: {prior: lognormal, median: 10, spread: 1.5, relative_to: residual, per: record}
    harmonics:
      - {count: 2}
      - {name: tidal_alias, period_days: 161, count: 1, sigma: 0}
    ar:
      rho: {prior: uniform, lower: 0, upper: 0.8}
    white_noise: {kind: auto}

grace:
  model:
    <<: *grace
    slow_noise: {}  # Mass also wanders for years with no lasting trend.

gnss:
  screen: {against_fit: 3}
  steps: {search: true}
  model:
    trend: {sigma_trend: 0}
    harmonics: {count: 2, sigma: 0}
    power_law: {}
    white_noise: {kind: unknown}

laine2019:
  screen: {}
  model:
    trend: {sigma_trend: 0}
    harmonics: {count: 1, sigma: 0}
    random_walk:
      sigma: {name: sigma_level, prior: lognormal, median: 2, spread: 1.5, relative_to: residual, per: record}
    ar: {}
    white_noise: {kind: auto}

didova2016:
  screen: {}
  fill_gap_days: 7
  model:
    method: mle
    mle: {starts: 200}
    trend: {}
    harmonics: {count: 2, separate: true}
    arma: {ar: auto, ma: auto}

local-level:
  model:
    trend: {order: 0}
    white_noise: {kind: unknown}

bare:
  model: {}
