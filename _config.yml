# `pricinglib build` executes the notebooks with papermill, then renders them with these settings.
title: Many Rows, Few Price Moves
author: The pricinglib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, "**.ipynb_checkpoints"]
execute:
  execute_notebooks: "off"
bibtex_bibfiles: [references.bib]
parse:
  myst_enable_extensions: [colon_fence, dollarmath, amsmath, deflist]
html:
  use_download_button: false
launch_buttons:
  colab_url: ""
sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  recursive_update: true
  config:
    bibtex_default_style: plain
    html_copy_source: false
    html_show_sourcelink: false
    html_context: {default_mode: light}
    html_theme_options:
      navbar_persistent: []  # otherwise phones get two search boxes and a dead menu button
      use_download_button: false
    myst_heading_anchors: 3
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_render_markdown_format: myst
    numfig: true
