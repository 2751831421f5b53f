"""The trawl models: a small file per family, and the catalogue that lists them."""
