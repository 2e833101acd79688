# A categorical auxiliary variable gives a column for each level.
data: ../data/coded_levels.csv
id: id
time: time
status: ev
model:
  phase_one: [age, smoke]
  phase_two: [x]
  categorical: [smoke]
sampling: {subcohort: sub}
calibration:
  auxiliary: [one, smoke]
