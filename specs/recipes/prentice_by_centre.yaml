# A published style of analysis: Prentice weights on the age scale, a baseline hazard for each
# centre and age band, and the marker per SD. `compare` sets the efficient estimator beside it.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
derive:
  age_band: cut(entry_age, [60, 65])
model:
  phase_one: [family_history]
  phase_two: [per_sd(log_psa)]
  baseline_strata: [centre, age_band]
sampling: {subcohort: simple_subcohort}
variants:
  prentice: {model: {estimator: prentice}}
  calibrated: {calibration: {predictors: [psa_proxy]}}
