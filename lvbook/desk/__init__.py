"""What traded chains need beyond the paper: reading them, their carry, their risk and their report."""
