"""What all three packages share. It is no part of symmetric functions, and imports none of them."""
