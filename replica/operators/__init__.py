"""What goes in: Majorana and Pauli strings, and their linear combinations."""
