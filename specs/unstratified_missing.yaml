# A simple random subcohort in which some assays failed.
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}    # age is the time scale
status: status

model:
  phase_one: [family_history, race]         # known for the whole cohort
  phase_two: [log_psa]                      # the costly marker
  categorical: {race: white}

sampling:
  subcohort: simple_subcohort               # 1 for everyone drawn, cases included

phase_three:
  measured: assayed                         # 0 where the assay failed
  strata: [status]                          # it fails at random among cases, and among non-cases

risk:
  interval: [58, 68]
  profiles:
    low_psa: {family_history: 1, race: black, log_psa: -0.7}
    high_psa: {family_history: 0, race: white, log_psa: 0.7}
