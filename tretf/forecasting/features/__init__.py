"""What the general forecaster's network sees of a series. `columns` lists it all, and `assembly` computes it.

Saved weights depend on every column, and on their order. A new group goes at the end, with a new saved format version.
"""
