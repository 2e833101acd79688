# Leave out the first two years, in which a hidden cancer may have raised the marker. Follow-up
# starts two years late, and the subgroup drops whoever left before then. The weights stay the
# whole design's.
data: ../../examples/screening.csv
id: id
derive:
  lagged_entry: entry_age + 2
subgroup: exit_age > lagged_entry
time: {entry: lagged_entry, exit: exit_age}
status: status
model:
  phase_one: [family_history]
  phase_two: [quantiles(log_psa, 4)]
sampling: {subcohort: subcohort, strata: high_psa}
