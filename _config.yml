title: Refining Relational Event Models
author: the remcompanion developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build"]

execute:
  execute_notebooks: "off" # papermill has run them

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

html:
  favicon: book/static/icon.svg
  use_multitoc_numbering: false
  extra_footer: An independent companion to the paper by Koop, van Erp and Shafiee Kamalabad. Its authors have not reviewed it.

latex:
  use_jupyterbook_latex: false

repository:
  url: "" # the extension takes it from REMCOMPANION_REPOSITORY or the git remote

sphinx:
  recursive_update: true
  extra_extensions: [sphinx-mathjax-offline, rembook.sphinx]
  config:
    language: en
    numfig: false # figures and tables carry the paper's numbers
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_context: {default_mode: auto}
    html_static_path: [book/static]
    html_css_files: [remcompanion.css]
    html_theme_options:
      navbar_persistent: [] # a second header would take over the menu button of a phone
      use_fullscreen_button: false
      logo:
        text: Refining Relational Event Models<br><small>an executable companion</small>
