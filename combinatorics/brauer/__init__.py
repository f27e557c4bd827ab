"""Perfect pairings, the Brauer algebra, and sums over groups that act on pairings."""
