title: Nowcasting distributions
author: the fmidas developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build"]

# `fmidas book` runs the notebooks first, in parallel, and stops at a failed cell.
execute:
  execute_notebooks: "off"

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: ""

sphinx:
  local_extensions: {fmidas_parameters: book/_ext, fmidas_slides: book/_ext}
  recursive_update: true
  config:
    # In place of Jupyter Book's own list, whose sphinx_thebe puts a script error on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_exercise
      - fmidas_parameters
      - fmidas_slides
      - sphinx-mathjax-offline
    # The theme's top bar would hold only a search box, and a hidden button that steals the menu.
    html_theme_options: {navbar_persistent: []}
    html_static_path: [book/_static]
    html_css_files: [fmidas.css]
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_attr_annotations: false
    default_role: literal
    myst_heading_anchors: 3
