# An invented prostate cancer screening cohort. This file and seed 1 give screening.csv:
#   casecohort simulate screening_scenario.yaml --seed 1 --output screening.csv
size: 5000
entry_age: [55, 74]
follow_up: [8, 13]

# Events per person-year at 55, for someone whose hazard ratios are all 1.
incidence: 0.003
competing_incidence: 0.005
hazard_ratio_per_year: 1.04

covariates:
  family_history: {probability: 0.12, hazard_ratio: 1.7}
  race:
    levels: {white: 0.75, black: 0.15, other: 0.1}
    hazard_ratio: {black: 1.6, other: 0.8}
  smoking:
    levels: {never: 0.4, former: 0.42, current: 0.18}
    competing_hazard_ratio: {former: 1.4, current: 2.5}
  centre:
    levels: [east, north, south, west]
    hazard_ratio: {north: 1.3, south: 0.8}
  log_psa: {mean: 0.1, sd: 0.8, hazard_ratio: 2.5}
  protein: {count: 8, hazard_ratio: {2: 1.4, 5: 0.75}}

proxies:
  psa_proxy: {of: log_psa, correlation: 0.8}
  high_psa: {of: psa_proxy, above: 0.8}

subcohorts:
  subcohort: {strata: high_psa, size: {0: 400, 1: 300}}
  simple_subcohort: 700

missing_assays: 0.1

decimals: 3
time_decimals: 4
