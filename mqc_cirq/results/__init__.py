"""What every result shares: tables, estimates, plots and the saved form."""
