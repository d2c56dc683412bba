# From the checkout: conda env create -f envs/catsis.yaml && conda activate catsis && pip install --no-deps .
name: catsis
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
