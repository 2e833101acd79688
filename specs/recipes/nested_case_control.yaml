# Two controls were drawn for each case, from those at risk at its age, of its centre, and who
# entered within three years of its own entry age. `sample` wrote the file of sets from this spec.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
model:
  phase_one: [family_history]
  phase_two: [log_psa]
sampling:
  sets: ../../examples/screening_sets.csv   # or `controls: COLUMN`, a flag; then there are no sets
  controls_per_case: 2
  matching: [centre]
  calipers: {entry_age: 3}
variants:
  conditional: {model: {estimator: conditional}}    # each case against its own controls
  weighted:                                         # every control in every risk set, and so risks
    risk: {interval: [58, 68], profiles: {high: {family_history: 1, log_psa: 1}}}
