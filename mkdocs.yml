site_name: geotransit
site_dir: build/manual
strict: true
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from elsewhere
  navigation_depth: 2
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Studies:
      - first-study.md
      - report.md
      - editor.md
      - qgis.md
      - timetable.md
      - python.md
  - Designs:
      - designs/redesign.md
      - designs/bus.md
      - designs/rapid.md
      - designs/metro.md
      - designs/prt.md
  - Methods:
      - model.md
      - riders.md
      - appraisal.md
      - bibliography.md
  - Reference:
      - inputs.md
      - settings.md
      - outputs.md
      - api.md
      - glossary.md
      - upgrading.md
  - Evidence:
      - benchmarks.md
      - performance.md
      - benchmark-data.md
  - Code:
      - architecture.md
