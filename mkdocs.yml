site_name: mqc-cirq
strict: true
theme:
  name: material
  font: false  # which would come from the network
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer]
extra_css: [manual.css]
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Home: index.md
  - concepts.md
  - code.md
  - Tour: tour.md
  - Describe a problem:
      - problems.md
      - pulses.md
      - blind.md
  - Study noise:
      - noise.md
      - logical.md
      - large.md
      - sensitivity.md
      - studies.md
      - findings.md
  - Prepare an experiment:
      - calibration.md
      - circuits.md
      - oracles.md
      - hardware.md
  - Use the results:
      - results.md
      - verdicts.md
  - Reference:
      - commands.md
      - api.md
      - options.md
      - files.md
      - output.md
      - models.md
      - devices.md
      - theory.md
      - performance.md
      - upgrading.md
      - contributing.md
markdown_extensions:
  - mkdocs-click
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: math
          format: !!python/name:pymdownx.superfences.fence_div_format
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_bases: false
            heading_level: 3
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            separate_signature: true
            docstring_section_style: list
