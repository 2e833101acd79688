# The six designs of Etiévant and Gail's paper and the whole cohort, on simulated data.
# Run: casecohort compare specs/table5.yaml
title: Seven designs for one screening cohort
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}    # age is the time scale
status: status

model:
  phase_one: [family_history, race]         # known for the whole cohort
  phase_two: [log_psa]                      # the costly marker
  categorical: {race: white}

risk:
  interval: [58, 68]
  profiles:
    low_psa: {family_history: 1, race: black, log_psa: -0.7}
    high_psa: {family_history: 0, race: white, log_psa: 0.7}

variants:
  whole_cohort: {}
  unstratified:
    sampling: &simple {subcohort: simple_subcohort}
  stratified:
    sampling: &stratified {subcohort: subcohort, strata: high_psa}
  unstratified_calibrated:
    sampling: *simple
    calibration: &calibration {predictors: [psa_proxy, family_history]}
  stratified_calibrated:
    sampling: *stratified
    calibration: *calibration
  unstratified_missing:
    sampling: *simple
    phase_three: &missing {measured: assayed, strata: [status]}
  stratified_missing:
    sampling: *stratified
    phase_three: *missing
