"""Named, typed columns: those of the files, derived ones, and expressions over them."""
