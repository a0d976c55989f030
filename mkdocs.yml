# Zensical reads this file, and `make docs` builds it into build/site. Any warning fails the build.
site_name: rodperc_mpi
site_description: Exact percolation thresholds and conductivities of rods
site_dir: build/site
strict: true
# Links name files, so that the site can be read from a folder with no server.
use_directory_urls: false

validation:
  links:
    not_found: warn
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

theme:
  font: false # The theme would fetch its fonts from another host.
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors as on GitHub. The slugs of pymdownx would drop the "<name>" of a heading like `/cases/<name>`.
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false # The source is only read, so the kernels need not be compiled.
            docstring_options:
              # A colon in the first line under "Returns:" would still make the text before it a type.
              returns_multiple_items: false
              returns_named_value: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Start here:
      - A measured material: tutorial.md
      - A composite: composite-tutorial.md
      - A simulation: simulator-tutorial.md
      - Models and terms: models.md
  - Measured materials:
      - Loading and conductivity: materials.md
      - Specimens: specimens.md
      - Transmittance, fits and targets: measurements.md
      - Composites and heat: composites.md
  - Simulations:
      - Studies and their keys: studies.md
      - Thresholds: thresholds.md
      - Hard rods: hard-rods.md
      - Fields, attraction and order: interacting-rods.md
      - Cluster statistics and observables: observables.md
      - Running on a cluster: cluster.md
  - Data in and out:
      - Your own networks: trajectories.md
      - Figures, exports and files: results.md
      - Python: python.md
      - API reference: api.md
  - Evidence:
      - The paper: paper.md
      - Open questions: open-questions.md
      - Validation: validation.md
      - Performance: performance.md
  - Working on the code: developing.md
