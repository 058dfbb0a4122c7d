site_name: windkeep
strict: true
use_directory_urls: false  # so that site/index.html works without a server
validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

hooks: [maintenance/mathml.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Reproduce the papers: [reproducing.md, paper-results.md, methods.md, data.md]
  - Study a grid: [tutorial.md, backtest.md, commitment.md, sizing.md, python.md, results.md]
  - Value a battery in a market: [market.md]
  - Solve a model: [own-models.md]
  - Reference:
      - mathematics.md
      - glossary.md
      - settings.md
      - inputs.md
      - grids.md
      - outputs.md
      - api.md
      - running.md
      - speed.md
      - upgrading.md
  - Internals: [architecture.md, solver.md]
