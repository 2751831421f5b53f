site_name: tretf
site_description: Forecasts and posteriors for time series, learnt from simulations
use_directory_urls: false # so that the built site can be opened from a folder

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.indexes, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search

validation:
  anchors: warn
  unrecognized_links: warn
