# Everyone is measured, so there is no `sampling`. Only a simulated study has this luxury.
data: ../examples/screening.csv
id: id
time: {entry: entry_age, exit: exit_age}    # age is the time scale
status: status

model:
  phase_one: [family_history, race]         # known for the whole cohort
  phase_two: [log_psa]                      # the costly marker
  categorical: {race: white}

risk:
  interval: [58, 68]
  profiles:
    low_psa: {family_history: 1, race: black, log_psa: -0.7}
    high_psa: {family_history: 0, race: white, log_psa: 0.7}
