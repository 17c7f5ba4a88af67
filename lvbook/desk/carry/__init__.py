"""What a chain's prices say of its forwards, rate, dividends and early exercise."""
