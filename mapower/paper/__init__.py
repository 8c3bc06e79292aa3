"""The methods of the paper, one module for each derivation."""
