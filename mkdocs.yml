site_name: netsim
site_description: A lab for asynchronous decentralized optimization
use_directory_urls: false
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_bases: false
            merge_init_into_class: true
            members_order: source
            # Besides private names, those by which the lab's own parts talk to each other are not public.
            filters:
              - "!^_"
              - "!^(wiring|simultaneous|columns_on|times|outages|slowdowns|seek|absent)$"
              - "!^(local|term|description|data|objectives|smooth|hessian|scales|flaw|doubt|row_noise)$"
              - "!^(given_start|start_at|origin|reference|private)$"

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.details
  - pymdownx.snippets:
      check_paths: true

nav:
  - Tutorial: index.md
  - Topics:
      - model.md
      - measures.md
      - problems.md
      - constraints.md
      - own-loss.md
      - own-costs.md
      - neural.md
      - data.md
      - graphs.md
      - networks.md
      - mixing.md
      - attackers.md
      - protocols.md
      - robustness.md
      - own-protocol.md
      - compiled.md
      - runs.md
      - studies.md
      - watching.md
      - solvers.md
  - Examples:
      - gallery.md
      - recipes.md
      - lessons/index.md
      - papers.md
  - Reference:
      - reference.md
      - cli.md
      - benchmarks.md
      - architecture.md
