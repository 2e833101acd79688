# No exit date or status column, and some have the disease at baseline.
data: ../data/several_dates.csv
id: id
time:
  entry: d_recruit
  exit: [d_diag, d_death, d_end]
status: {event_at: d_diag, competing_at: d_death}
model:
  phase_one: [age, sex]
  phase_two: [x]
sampling: {subcohort: sub}
risk:
  interval: [0, 8]
  profiles:
    a: {age: 60, sex: M, x: 1}
exclude: {Disease at baseline: d_diag <= d_recruit}
