# Two published risk scores, judged in the sample.
data: cohort.csv
id: id
time: time
status: ev
model:
  phase_one: [age, sex]
  phase_two: [x]
sampling: {subcohort: sub}
evaluate:
  at: 8
  predictions: {old: risk_old, new: risk_new}
