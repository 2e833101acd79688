# Four non-cases form a level of an adjuster. Warn, and give the rest: the limit is the fit without them.
data: ../data/rare_level.csv
id: id
time: time
status: ev
model:
  phase_one: [age, job]
  phase_two: [x]
sampling: {subcohort: sub}
