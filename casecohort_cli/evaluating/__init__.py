"""The parts of `evaluate`: the predictions, who they are judged on, and the tables."""
