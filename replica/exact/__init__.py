"""Exact values at the edge: symbols, rational functions, their ranges, and numbers from them."""
