# Build with `make book`, which executes the chapters and then calls Jupyter Book.
title: Least power on shared channels
author: The mapower authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "dist", "notebooks"]

execute:
  execute_notebooks: cache  # tools/build_book.py fills the cache, through papermill
  stderr_output: error
  timeout: 600

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [chapters/references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - sphinx_proof
  local_extensions:
    tools.book_extension: .
  config:
    language: en
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    napoleon_use_param: false
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    nb_merge_streams: true
    proof_title_format: "%t"
