# `make docs` builds the manual into out/site. Any warning, such as a broken link or anchor, fails the build.
site_name: bethe-mps
site_description: Exact Bethe states of the XXZ chain as matrix product states and quantum circuits
site_dir: out/site
strict: true
use_directory_urls: false  # so that the pages also open straight from the disk

theme:
  name: material
  font: false  # the reader's own fonts, so that nothing is fetched
  palette:
    primary: blue grey
    accent: indigo
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.follow]
extra_css: [site/style.css]
extra:
  generator: false

hooks: [docs/site/hooks.py]
exclude_docs: |
  site/hooks.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # GitHub's anchors, which keep Greek letters, so that one link serves both the site and plain Markdown.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            line_length: 80
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Finding eigenstates: guides/eigenstates.md
      - Other chains: guides/other-chains.md
      - Observables: guides/observables.md
      - Half filling: guides/half-filling.md
      - Dynamics: guides/dynamics.md
      - Working with quimb: guides/quimb.md
      - TeNPy and QuSpin: guides/other-tools.md
      - Circuits: guides/circuits.md
      - Running on hardware: guides/hardware.md
      - Comparison: guides/comparison.md
      - Files: guides/files.md
      - Sweeps: guides/sweeps.md
      - Command line: guides/command-line.md
      - Memory and threads: guides/memory-and-threads.md
  - Explanations:
      - Conventions: explanations/conventions.md
      - The solver: explanations/solver.md
      - The tensors: explanations/tensors.md
      - Contraction: explanations/contraction.md
      - Short distances: explanations/short-distances.md
      - Sums over states: explanations/sums-over-states.md
      - Whole curves in closed form: explanations/closed-form.md
      - Compression: explanations/compression.md
      - Circuit synthesis: explanations/synthesis.md
      - The paper's equations: explanations/paper-equations.md
      - Performance: explanations/performance.md
  - Reference:
      - Overview: reference/index.md
      - Chains: reference/chain.md
      - Exact states: reference/state.md
      - Compressed states: reference/compressed.md
      - Circuits: reference/circuits.md
      - Comparison: reference/comparison.md
      - Dynamics: reference/dynamics.md
      - Files, sweeps and memory: reference/utilities.md
      - Errors: reference/errors.md
      - Tensors: reference/tensors.md
      - Self-checks: reference/checks.md
      - File formats: reference/file-formats.md
  - Examples: examples.md
  - Changelog: changelog.md
  - Contributing: contributing.md
