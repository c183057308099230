site_name: guardq
site_description: Proved values for the retrial queue with guard channels
use_directory_urls: false  # so that the built pages also open as files

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/gate-a-solver.md
      - guides/check-a-table.md
      - guides/check-a-formula.md
      - guides/own-model.md
      - guides/size-a-cell.md
  - Reference:
      - model.md
      - commands.md
      - python.md
      - Tables: tables.md
      - Solvers and formulas: checking.md
      - chains.md
      - formats.md
      - limits.md
      - errata.md
      - glossary.md
  - Background:
      - method.md
      - enclosures.md
      - certificates.md
      - tail.md
      - accuracy.md
      - performance.md
  - Development:
      - architecture.md
      - CHANGELOG.md

theme:
  name: material
  font: false  # the site loads nothing from the network
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site/style.css]
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/hooks.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false
