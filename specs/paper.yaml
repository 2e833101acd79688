# A paper's Table 1 and Table 2, on simulated data. docs/paper.md walks through it.
title: PSA and prostate cancer
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
sampling: {subcohort: simple_subcohort}

derive:
  psa: exp(log_psa)
  igf: 150 + 35 * protein_2
columns:
  status: {label: prostate cancer}
  entry_age: {label: age at recruitment (years)}
  exit_age: {label: age (years)}
  family_history: {label: family history of prostate cancer}
  race: {label: race, levels: [white, black, other]}
  smoking: {label: smoking, levels: [never, former, current]}
  centre: {label: study centre}
  psa: {label: prostate-specific antigen (ng/mL)}
  igf: {label: insulin-like growth factor I (ng/mL)}

describe: [entry_age, race, family_history, smoking, psa, igf]

model:
  phase_one: [centre]
  phase_two: ["quantiles(psa, 4)"]
exposure: psa
same_rows: true
variants:
  Model 1: {}
  Model 2:
    model: {phase_one+: [race, family_history, smoking]}
  Model 3:
    model: {phase_one+: [race, family_history, smoking], phase_two+: [igf]}
