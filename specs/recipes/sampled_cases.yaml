# Cases were drawn too, at a rate of their own. Both variants describe the same sample.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
derive:
  drawn: assayed if status == 1 else simple_subcohort
  weight: (1.166 if status == 1 else 7.211) * drawn     # a published file would have this column
model:
  phase_one: [family_history]
  phase_two: [log_psa]
risk: {interval: [58, 68], profiles: {high: {family_history: 1, log_psa: 1}}}
sampling: {cases: sampled}
variants:
  counted: {sampling: {subcohort: drawn, strata: status}}
  published weights: {sampling: {weights: weight}}    # above 0 for those drawn
