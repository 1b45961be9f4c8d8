"""Output analysis: from task records to estimates with honest intervals."""
