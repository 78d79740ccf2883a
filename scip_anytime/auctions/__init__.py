"""Combinatorial auctions: the CATS format, and a generator of the regions distribution."""
