site_name: eprmap
site_description: A fast short-read mapper that misses no hit within k errors
site_dir: build/site
strict: true
use_directory_urls: false # so that the site also works from a folder
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - toc:
      permalink: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Using it:
      - install.md
      - guide.md
      - quality.md
      - recipes.md
      - rna.md
      - contigs.md
      - presets.md
      - molecules.md
      - bisulfite.md
      - sites.md
      - pipelines.md
  - Looking things up:
      - reference.md
      - input.md
      - output.md
      - api.md
  - How it works:
      - algorithms.md
      - index-format.md
      - benchmarks.md
      - code.md
