"""The quantities that people ask for by name: LOE, OSE, OTOC, correlators and entropies."""
