"""Numbers from results: increments, acceptability, value of information, sensitivity."""
