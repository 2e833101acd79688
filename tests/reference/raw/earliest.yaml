# The same by expressions.
data: ../data/several_dates.csv
id: id
time: {entry: d_recruit, exit: 'earliest(d_diag, d_death, d_end)'}
status: not missing(d_diag)
model:
  phase_one: [age, sex]
  phase_two: [x]
sampling: {subcohort: sub}
exclude: {Disease at baseline: d_diag <= d_recruit}
