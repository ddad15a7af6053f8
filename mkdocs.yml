site_name: dffl-env
site_description: Find the best dispatching policy for a dynamic flexible flow line.
strict: true
use_directory_urls: false  # so that the site also opens from local files
exclude_docs: /tools/
hooks: [docs/tools/generated_pages.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the fonts would come from the network
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/tools/docstring_fixes.py]
            docstring_options: {warn_unknown_params: false, warn_missing_types: false, ignore_init_summary: true}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Start: index.md
  - The line:
      - model.md
      - plant.md
      - routes.md
      - scenarios.md
      - files.md
  - Agents:
      - agents.md
      - env.md
      - research.md
      - gp.md
      - evolved.md
      - rl.md
      - lookahead.md
      - exact.md
  - Comparisons:
      - reports.md
      - gp-or-rl.md
      - study.md
      - cluster.md
  - For planners:
      - own-line.md
      - replanning.md
      - tables.md
      - live.md
  - Reference:
      - reference/command.md
      - reference/dffl_env.md
      - reference/environments.md
      - reference/dffl_env.live.md
      - reference/baselines.md
      - reference/gp.md
      - reference/agents.md
      - reference/dffl_lab.md
  - The project:
      - changelog.md
      - contributing.md
      - architecture.md
      - benchmarks.md
