"""Lower bounds on a node. Each is valid whatever prices it is given."""
