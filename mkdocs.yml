site_name: rocnreg
site_description: ROC curve inference with and without covariates
strict: true
exclude_docs: |
  *.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, toc.integrate]
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/whole_docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members: false  # fields are described in their class; a page names the methods to show
nav:
  - Start: index.md
  - tutorial.md
  - glossary.md
  - choosing.md
  - From R or Stata:
      - porting.md
      - differences-from-r.md
  - Questions:
      - checks.md
      - covariates.md
      - screening.md
      - cutoffs.md
      - studies.md
      - censoring.md
      - surveys.md
      - three-classes.md
  - Look up:
      - results.md
      - saving.md
      - file-format.md
      - gallery.md
      - formulas.md
      - seeds-and-workers.md
      - reference.md
  - Evidence:
      - methods.md
      - validity.md
      - performance.md
  - contributing.md
