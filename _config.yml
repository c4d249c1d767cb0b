# The title and the author are set here alone. docs/edition.md shows how to make the book your own.
title: Many Rows, Few Price Moves
author: The pricinglib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, "**.ipynb_checkpoints"]
execute:
  execute_notebooks: "off"  # pricingbook.extension executes them, through papermill
bibtex_bibfiles: [references.bib]
parse:
  myst_enable_extensions: [colon_fence, dollarmath, amsmath, deflist]
html:
  favicon: _static/icon.svg
launch_buttons:
  colab_url: ""
sphinx:
  recursive_update: true
  config:
    # This replaces Jupyter Book's list, whose thebe extension refers to an outside server.
    extensions:
      - jupyter_book
      - myst_nb
      - pricingbook.extension
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx_book_theme
      - sphinx_comments  # idle, but Jupyter Book always configures it
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinxcontrib.bibtex
    autodoc_typehints: none
    bibtex_default_style: plain
    default_role: code  # `name` in a docstring
    html_context: {default_mode: auto}
    html_copy_source: false
    html_show_sourcelink: false
    html_theme_options:
      navbar_persistent: []  # otherwise phones get two search boxes and a dead menu button
      pygments_dark_style: github-dark
      use_download_button: false
      use_fullscreen_button: false
    html_use_index: false
    mathjax_path: mathjax.js  # copied in by the build
    mathjax3_config:
      options: {enableMenu: false}  # the menu loads further files
    myst_heading_anchors: 3
    napoleon_use_rtype: false
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_render_markdown_format: myst
    numfig: true
    numfig_format: {figure: Figure %s, table: Table %s}
    smartquotes_action: qe  # quotes and ellipses, but no dashes: a --flag in a message keeps its hyphens
    toc_object_entries_show_parents: hide
