"""Figures 4 and 5 of the paper, computed afresh and compared with the published numbers."""
