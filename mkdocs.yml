site_name: tretf
site_description: Forecasts and posteriors for time series, learnt from simulations
use_directory_urls: false # so that the built site can be opened from a folder
exclude_docs: |
  hooks.py
  __pycache__/
hooks: [docs/hooks.py]

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.indexes, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks.py:PlainDocstrings]
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-forecast.md
      - tutorials/sales.md
      - tutorials/watching.md
      - tutorials/paper-analysis.md
      - tutorials/own-simulator.md
      - tutorials/serving.md
  - Guides:
      - guides/installing.md
      - Forecasts:
          - guides/forecasting.md
          - guides/backtests.md
          - guides/covariates.md
          - guides/totals.md
          - guides/explaining.md
          - guides/anomalies.md
          - guides/statsforecast.md
      - guides/files.md
      - Posteriors:
          - guides/fitting.md
          - guides/seasons.md
          - guides/cycles.md
          - guides/uneven.md
          - guides/fields.md
          - guides/processes.md
          - guides/simulators.md
          - guides/rounds.md
      - guides/serving.md
  - Method:
      - method/index.md
      - method/processes.md
      - method/inference.md
      - method/chebyshev.md
      - method/rounds.md
      - method/fitting.md
      - method/forecaster.md
      - method/totals.md
      - method/anomalies.md
      - method/uneven.md
      - method/fields.md
  - Reference:
      - reference/index.md
      - Python:
          - reference/api.md
          - reference/api/forecasting.md
          - reference/api/fitting.md
          - reference/api/estimators.md
          - reference/api/data.md
          - reference/api/distributions.md
          - reference/api/errors.md
      - reference/commands.md
      - reference/glossary.md
      - Forecasting:
          - reference/forecasts.md
          - reference/covariates.md
          - reference/totals.md
          - reference/explanations.md
          - reference/anomalies.md
      - Fitting:
          - reference/fits.md
          - reference/models.md
          - reference/uneven.md
          - reference/fields.md
      - reference/files.md
      - reference/warnings.md
      - reference/reports.md
      - reference/simulators.md
      - reference/distributions.md
      - reference/format.md
      - reference/serving.md
      - reference/environment.md
      - reference/upgrading.md
      - reference/architecture.md
  - Accuracy:
      - accuracy/index.md
      - accuracy/forecasts.md
      - accuracy/totals.md
      - accuracy/anomalies.md
      - accuracy/fev.md
      - accuracy/posteriors.md
      - accuracy/rounds.md
      - accuracy/cycles.md
      - accuracy/fits.md
      - accuracy/uneven.md
      - accuracy/fields.md
      - accuracy/paper.md
      - accuracy/speed.md
