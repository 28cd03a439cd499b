"""Certificates as files: for one instance, and as jobs of the workers."""
