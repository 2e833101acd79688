# The competing event has terms of its own.
data: cohort.csv
id: id
time: time
status:
  column: cause
  event: [1]
  competing: [2]
model:
  phase_one: [age, sex]
  phase_two: [x]
  competing: [age]
sampling: {subcohort: sub}
risk:
  interval: [0, 8]
  profiles:
    a: {age: 60, sex: M, x: 1}
