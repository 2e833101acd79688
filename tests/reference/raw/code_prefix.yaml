# Diagnosis codes with subcodes.
data: ../data/diagnosis_codes.csv
id: id
time: time
status:
  column: icd
  event: [I21*]
model:
  phase_one: [age, sex]
  phase_two: [x]
sampling: {subcohort: sub}
