# `mkdocs build --strict` writes the manual to build/manual.
site_name: oofa
site_description: Designs and analysis for order-of-addition experiments
site_dir: build/manual
use_directory_urls: false

# It adds index.md, commands.md, api.md and catalogue/.
hooks:
  - scripts/manual/manual_pages.py

nav:
  - Home: index.md
  - The catalogue: catalogue/index.html
  - For experimenters:
      - experimenter.md
      - design.md
      - restrictions.md
      - check.md
      - analyse.md
      - method.md
      - least-squares.md
      - mixture.md
      - files.md
  - For design researchers:
      - researcher.md
      - results.md
      - catalogue.md
      - query.md
      - plots.md
      - site.md
      - export.md
      - enumerate.md
      - large-searches.md
      - extend.md
      - orbits.md
  - Reference:
      - commands.md
      - api.md
      - models.md
      - criteria.md
      - format.md
      - references.md
  - For maintainers:
      - architecture.md
      - benchmarks.md
      - contributing.md
      - saved-searches.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Otherwise the theme fetches its fonts from outside.
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

extra_css:
  - manual.css

markdown_extensions:
  - pymdownx.betterem: {smart_enable: all}  # A term such as A<B*A<C holds no emphasis.
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}  # the tests compare them
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
