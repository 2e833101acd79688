# The marker is set for everyone; age and sex are averaged over.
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
  standardised:
    low: {x: -1}
    high: {x: 1}
  contrasts:
  - [high, low]
