site_name: lifeframe
site_description: From maintenance logs to reliability estimates, for every group at once.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
hooks: [docs/hooks.py]
exclude_docs: '*.py'
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 90
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
nav:
  - index.md
  - Guides:
      - reading.md
      - init.md
      - records.md
      - labels.md
      - choosing.md
      - diagnosis.md
      - calendar.md
      - life-tests.md
      - regression.md
      - decisions.md
      - forecasts.md
      - forecasts-from-fits.md
      - report.md
      - sql.md
      - jobs.md
      - spark.md
  - Methods:
      - life-records.md
      - methods-fits.md
      - methods-diagnosis.md
      - methods-rates.md
      - methods-curves.md
      - methods-calendar.md
      - methods-forecasts.md
  - Reference:
      - api.md
      - job-file.md
      - warnings.md
  - Inside:
      - verification.md
      - speed.md
      - architecture.md
