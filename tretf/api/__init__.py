"""The public functions. They check their arguments, choose a model and call the layers below."""
