"""The trawl models: a small file per family, and the catalogue that lists them."""

GENERAL = "nig-ig"  # the model for a command that must have one, and cannot choose
