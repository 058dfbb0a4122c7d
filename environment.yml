# conda env create -f environment.yml, from the repository's root.
name: windkeep
channels:
  - conda-forge
dependencies:
  - python=3.11  # some pinned packages have no wheels for 3.14 and later
  - pip
  - make
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
