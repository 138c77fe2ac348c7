"""What users hold: models, fits and results, joined to the analyses and reports that their methods call."""
