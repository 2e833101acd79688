# One model for each protein, with two sets of adjusters.
# Run: casecohort scan specs/scan.yaml
title: Proteins and prostate cancer
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
model:
  phase_one: [family_history]
sampling: {subcohort: subcohort, strata: high_psa}
scan:
  markers: ["protein_*"]
  term: per_sd(marker)
variants:
  basic: {}
  with_psa: {model: {phase_two: [log_psa]}}
