# In this folder: conda env create -f environment.yml, and then conda activate stockbayes
name: stockbayes
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  # pip takes the libraries' versions from pyproject.toml, so they are written once.
  - pip:
      - .[app,notebooks]
