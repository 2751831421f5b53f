"""The files of a saved model: its manifest and its weights."""
