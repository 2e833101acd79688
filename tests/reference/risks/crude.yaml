# Weighted Kaplan-Meier.
data: cohort.csv
id: id
time: time
status: ev
model:
  phase_one: [age, sex]
  phase_two: [x]
sampling: {subcohort: sub}
risk:
  interval: [0, 8]
  crude: [sex]
