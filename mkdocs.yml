# `make docs` builds this site into site/. Open site/index.html: it needs no server and no network.
site_name: vigilab
use_directory_urls: false  # a browser that reads from disk does not open a folder's index.html

theme:
  name: readthedocs
  custom_dir: docs_site/theme
  highlightjs: false  # highlight.js would come from the network; Pygments colours the code instead
  navigation_depth: 2
extra_css: [css/vigilab.css]
# docs_site/theme/search/main.js needs lunr.js. The search plugin ships lunr.js, and adds main.js.
extra_javascript: [search/lunr.js]

# The hook adds index.md (the README), contributing.md, the reference and the linked source files.
hooks: [docs_site/hooks.py]
watch: [README.md, CONTRIBUTING.md, src]

nav:
  - Home: index.md
  - Training:
      - training.md
      - python.md
      - own-network.md
      - papers.md
      - reproduce.md
      - sleep-models.md
      - inputs.md
      - stress.md
  - Data:
      - corpora.md
      - own-data.md
      - labels.md
      - learning-from-reviews.md
  - Scoring and results:
      - scoring.md
      - review.md
      - starter.md
      - peers.md
      - results.md
      - agree.md
  - Heart:
      - heart.md
      - rr-files.md
      - beats.md
  - Scale and speed:
      - scale.md
      - speed.md
  - Project:
      - citing.md
      - contributing.md
      - development.md
not_in_nav: /repository/

# Under --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true
      # Make the same anchors as a code host does, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            # Griffe sees no signature in a NamedTuple, and would warn of each documented field.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            separate_signature: true
            show_source: false
