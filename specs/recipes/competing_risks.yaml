# Absolute risk allows for dying of something else first, so it lies below pure risk.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: {column: cause, event: 1, competing: 2}
model:
  phase_one: [smoking]
  phase_two: [spline(log_psa, 3)]
  categorical: {smoking: never}
sampling: {subcohort: subcohort, strata: high_psa}
risk:
  interval: [60, 75]
  at: [70]
  profiles:
    never_smoked: {smoking: never, log_psa: 1}
    smoker: {smoking: current, log_psa: 1}
