# Age scale. Cases outside the window keep their weight of 1.
data: ../data/several_dates.csv
id: id
time:
  entry: d_recruit
  exit: [d_diag, d_death, d_end]
  origin: dob
  lag: 2
  until: 9
status: {event_at: d_diag, competing_at: d_death}
model:
  phase_one: [sex]
  phase_two: [x]
sampling: {subcohort: sub}
exclude: {Disease at baseline: d_diag <= d_recruit}
