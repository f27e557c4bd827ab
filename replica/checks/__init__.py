"""Routes that only check the exact ones, and share no code with what they check."""
