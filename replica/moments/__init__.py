"""The twirl: its coefficients, its irreps, and the Weingarten calculus behind them."""
