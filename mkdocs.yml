site_name: wdnopt
site_description: Optimise water distribution networks
use_directory_urls: false # The built site then opens from a folder, with no server.
exclude_docs: "*.py"
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

# A `*` takes every page that is not named, so a new page needs no entry.
nav:
  - Contents: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - how-to/calibration.md
      - how-to/fire-flow.md
      - how-to/criticality.md
      - how-to/pumping.md
      - how-to/pressure.md
      - how-to/districts.md
      - how-to/reinforce.md
      - how-to/sizing.md
      - how-to/storage.md
      - how-to/master-plan.md
      - how-to/uncertainty.md
      - how-to/outages.md
      - how-to/*.md
      - how-to/parallel.md
      - how-to/wntr.md
      - how-to/plugins.md
      - how-to/problems.md
      - how-to/guided-solvers.md
      - how-to/optimisers.md
  - Reference:
      - reference/spec.md
      - reference/*.md
      - reference/api/running-studies.md
      - reference/api/writing-plugins.md
      - reference/api/*.md
  - Methods: [methods/solvers.md, methods/jobs.md, methods/*.md]
  - contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - literate-nav
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            members_order: source
            filters: ["!^_", "!^model_"]
