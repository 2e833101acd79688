# A stratified subcohort, its weights calibrated to the whole cohort.
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}    # age is the time scale
status: status

model:
  phase_one: [family_history, race]         # known for the whole cohort
  phase_two: [log_psa]                      # the costly marker
  categorical: {race: white}

sampling:
  subcohort: subcohort                      # 1 for everyone drawn, cases included
  strata: [high_psa]                        # a fixed number was drawn from each level

calibration:
  method: shin
  predictors:
    log_psa: [psa_proxy, family_history]    # known for everyone, and related to the marker

risk:
  interval: [58, 68]
  profiles:
    low_psa: {family_history: 1, race: black, log_psa: -0.7}
    high_psa: {family_history: 0, race: white, log_psa: 0.7}
