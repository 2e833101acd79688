"""Files and specs that are valid, and yet would give a wrong number. Each check names the cause."""
