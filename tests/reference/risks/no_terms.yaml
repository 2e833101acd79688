# The cohort's overall hazard.
data: cohort.csv
id: id
time: time
status: ev
model:
  phase_one: []
  phase_two: []
sampling: {subcohort: sub}
risk:
  interval: [0, 8]
