"""What stored cells mean, whatever the format: missing, numbers, flags, levels, dates, ids."""
