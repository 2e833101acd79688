# Borgan's three estimators for a stratified subcohort. The third lets each case into its own risk
# set, as Prentice's does for an unstratified one, and so suffers least when risk sets are small.
data: ../../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}
status: status
model:
  phase_one: [family_history]
  phase_two: [log_psa]
sampling: {subcohort: subcohort, strata: high_psa}
variants:
  I: {model: {estimator: borgan_i}}
  II: {model: {estimator: borgan_ii}}
  III: {model: {estimator: borgan_iii}}
