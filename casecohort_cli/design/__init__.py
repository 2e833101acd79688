"""Who was sampled and with what weight: a file for each design, phase three and calibration."""
