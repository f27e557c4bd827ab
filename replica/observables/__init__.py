"""LOE, OSE and OTOC at every order: exact values, formulas, and the routes that check them."""
