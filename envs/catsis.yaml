# Written from requirements.txt by `make generated`. It serves `snakemake --sdm conda`, or, from the checkout:
# conda env create -f envs/catsis.yaml && conda activate catsis && pip install --no-deps .
name: catsis
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - backports.zstd==1.9.0; python_version < "3.14"
      - bgen==1.10.3
      - cyvcf2==0.35.0
      - glmstar==0.6.0
      - isal==1.9.1
      - Jinja2==3.1.6
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pgenlib==0.95.1
      - psutil==7.2.2
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - python-xz==0.7.0
      - PyYAML==6.0.5
      - rich==15.0.0
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - snakemake==9.27.2
      - statsmodels==0.15.0
      - threadpoolctl==3.8.0
