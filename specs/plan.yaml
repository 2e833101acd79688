# What stratifying and calibrating would gain, before any subcohort is drawn.
# Run: casecohort plan specs/plan.yaml
title: How large a subcohort?
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
model:
  phase_one: [family_history]
  phase_two: [log_psa]
plan:
  subcohort_size: [250, 500, 1000]
  target: log_psa
  hazard_ratio: 1.3
variants:
  simple: {}
  stratified: {sampling: {strata: high_psa}}
  calibrated: {sampling: {strata: high_psa}, calibration: {predictors: [psa_proxy]}}
