# Only some cases were measured, by design or by mishap. That is phase three: the measured cases
# are weighted up for the rest, and every case still counts in the hazard.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
model:
  phase_one: [family_history]
  phase_two: [log_psa]
sampling: {subcohort: subcohort, strata: high_psa}
phase_three:
  measured: assayed
  strata: [status, centre]          # within these, being measured was a matter of chance
