"""Finish a node by listing each agent's affordable bundles, and searching for an exact cover."""
