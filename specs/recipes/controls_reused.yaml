# The controls of nested_case_control.yaml, reused for a second endpoint: the competing event.
# Their chance of being drawn still comes from the first endpoint's cases.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: cause == 2
model:
  phase_one: [family_history]
  phase_two: [log_psa]
sampling:
  sets: ../../examples/screening_sets.csv
  controls_per_case: 2
  matching: [centre]
  calipers: {entry_age: 3}
  drawn_for: status                 # or {status: ..., time: ...}, if it had other times
variants:
  new cases measured: {sampling: {cases: all}}
  no new assays: {sampling: {cases: sampled}}   # only the cases who happened to be controls
