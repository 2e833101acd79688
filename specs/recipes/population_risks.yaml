# The risk in the cohort had everyone a low or a high marker, and the risk seen in each quartile.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
model:
  phase_one: [family_history, race]
  phase_two: [log_psa]
sampling: {subcohort: subcohort, strata: high_psa}
# The report then draws the standardised risk across this column's range.
exposure: log_psa
risk:
  interval: [60, 75]
  standardised:
    low: {log_psa: -0.5}
    high: {log_psa: 1}
  contrasts: [[high, low]]
  crude: ["quantiles(log_psa, 4)"]
