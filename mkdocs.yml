site_name: hybrid-sde
site_description: Exit times, exit places and survival of diffusions in domains with walls
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            extensions: [.ci/parameters.py]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            heading_level: 3

hooks: [.ci/formulas.py]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}

validation:
  anchors: warn
  omitted_files: warn

nav:
  - index.md
  - tutorial.md
  - recipes.md
  - gallery.md
  - theory.md
  - Guides:
      - domains.md
      - fields.md
      - walls.md
      - accuracy.md
      - rare-events.md
      - solve.md
      - Set times, densities and sweeps: studies.md
      - methods.md
      - long-runs.md
      - problem-files.md
  - Reference:
      - reference/hybrid.md
      - reference/domains.md
      - reference/plot.md
      - reference/laws.md
      - results.md
      - glossary.md
  - About:
      - benchmarks.md
      - paper.md
      - upgrading.md
