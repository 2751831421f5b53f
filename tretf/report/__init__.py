"""Figures, the HTML report and the files of results."""
