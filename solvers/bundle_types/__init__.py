"""Exact search for few distinct costs, as in bids and ratings, by the types of bundles."""
