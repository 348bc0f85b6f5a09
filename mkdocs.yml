site_name: eosframe
site_description: One NumPy function in, every property of the fluid out
strict: true
use_directory_urls: false
exclude_docs: generate/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme: {name: readthedocs, highlightjs: false}
extra_css: [style.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            show_root_heading: true
            show_if_no_docstring: true
            show_source: false
            show_submodules: false
            separate_signature: true
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}
nav:
  - Home: index.md
  - Start: [tutorial.md, recipes.md]
  - Using models:
      [states.md, units.md, solvers.md, flash.md, equilibria.md, inner-loops.md, potentials.md, rigid-molecules.md, first-principles.md, data.md, figures.md, command-line.md]
  - Bundled plugins:
      - models/cubic.md
      - models/pc-saft.md
      - models/saft-vr-mie.md
      - models/cpa.md
      - models/reference.md
      - models/lj-reference.md
      - models/ljd.md
      - models/modified-ljd.md
      - models/extended-square-well.md
      - models/pair-fluid.md
      - models/perturbation.md
      - models/potentials.md
      - models/ab-initio.md
  - Writing a plugin: [first-plugin.md, writing-a-model.md, model-recipes.md, conformance.md, plugins.md]
  - Reference: [errors.md, formats.md, api.md]
  - The project: [validation.md, performance.md, architecture.md, adding-a-solver.md, contributing.md]
