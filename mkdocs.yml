site_name: matchgate-replica
use_directory_urls: false  # so that the site opens from the disk
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
plugins: []
extra_css: [site.css]
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__
markdown_extensions: ["l2m4m:LaTeX2MathMLExtension"]  # MathML, which browsers render unaided
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Home: index.md
  - tutorial.md
  - How to:
      - Write an operator: how-to/operators.md
      - State a boundary: how-to/boundaries.md
      - Two intervals: how-to/intervals.md
      - A cost function: how-to/cost-function.md
      - Shadows: how-to/shadows.md
      - A six-point OTOC: how-to/otoc.md
      - Stabiliser purity: how-to/stabiliser.md
      - Particle number: how-to/particle-number.md
      - The true mean entropy: how-to/entropy.md
      - The twirl and the lemma: how-to/twirl.md
      - Export to a paper: how-to/export.md
      - Long runs: how-to/long-runs.md
  - Mathematics:
      - mathematics.md
      - engine.md
      - paper.md
      - derivations.md
  - Reference:
      - command-line.md
      - python.md
      - files.md
      - limits.md
      - benchmarks.md
      - architecture.md
