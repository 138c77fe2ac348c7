"""Whether a fit can be believed: support, residuals, retrospectives and calibration."""
