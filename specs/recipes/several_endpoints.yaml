# Two endpoints on one subcohort, with every case of either measured. `certain` lets each analysis
# use the other endpoint's cases as well, at weight 1.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: {column: cause, event: 1}
model:
  phase_one: [smoking]
  phase_two: [log_psa]
  categorical: {smoking: never}
sampling:
  subcohort: subcohort
  strata: high_psa
  certain: cause != 0
variants:
  cancer: {}
  death: {status: {event: 2}}
