site_name: mqc-cirq
strict: true
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
hooks: [docs/api_hook.py]
exclude_docs: api_hook.py
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - concepts.md
  - Describe a problem:
      - problems.md
      - files.md
      - pulses.md
      - blind.md
  - Study noise:
      - noise.md
      - sensitivity.md
      - studies.md
      - findings.md
  - Resolve parameters:
      - calibration.md
  - Prepare an experiment:
      - circuits.md
      - hardware.md
  - Reference:
      - results.md
      - verdicts.md
      - commands.md
      - api.md
      - theory.md
      - performance.md
      - upgrading.md
      - contributing.md
markdown_extensions:
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            heading_level: 3
            show_root_full_path: false
            show_root_heading: true
            show_source: false
