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
  - I need a property:
      - tutorial.md
      - choosing-a-model.md
      - from-coolprop.md
      - recipes.md
      - states.md
      - units.md
      - flash.md
      - equilibria.md
      - solvers.md
      - inner-loops.md
      - figures.md
      - command-line.md
  - I fit data: [data.md, fitting.md]
  - I write a model:
      - first-plugin.md
      - writing-a-model.md
      - model-recipes.md
      - potentials.md
      - rigid-molecules.md
      - first-principles.md
      - conformance.md
      - plugins.md
  - The bundled models:
      - models/reference.md
      - models/cubic.md
      - models/pc-saft.md
      - models/saft-vr-mie.md
      - models/cpa.md
      - models/pair-fluid.md
      - models/potentials.md
      - models/ab-initio.md
      - models/lj-reference.md
      - models/ljd.md
      - models/modified-ljd.md
      - models/extended-square-well.md
      - models/perturbation.md
  - Reference: [glossary.md, errors.md, formats.md, api.md]
  - The project: [validation.md, performance.md, architecture.md, adding-a-solver.md, contributing.md]
