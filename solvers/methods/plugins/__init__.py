"""Users' own code: loading it, sending it to workers, and running it as a solver."""
