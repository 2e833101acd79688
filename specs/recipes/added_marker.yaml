# Does a marker improve a risk score? `evaluate` cross-validates each variant's model.
# To judge scores that are columns of the data, list them under `evaluate.predictions`.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: {column: cause, event: 1, competing: 2}
model:
  phase_one: [family_history, race, psa_proxy]
  competing: [smoking]
sampling: {subcohort: subcohort, strata: high_psa}
evaluate:
  at: 8
  thresholds: [0.02, 0.05, 0.075, 0.1, 0.15, 0.2]
variants:
  Clinical: {}
  With the marker: {model: {phase_two: [log_psa]}}
