# conda env create -f environment.yml && conda activate tctp && make reproduce
# mamba and micromamba work too.
name: tctp
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12  # conda-forge has a recent enough PySCIPOpt for this one
  - make
  - pip
  - scip=10.0  # PySCIPOpt's build allows 10.1, but loads the library of 10.0
  # What pyproject.toml asks for, with the extras notebooks and dask. A test compares the two.
  - anywidget>=0.9
  - distributed>=2024.8
  - filelock>=3.13.1
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - jinja2>=3.1.2
  - jupyter_client>=8.6
  - jupyterlab>=4.1
  - loky>=3.4.1
  - matplotlib-base>=3.9
  - nbclient>=0.9
  - nbconvert-core>=7.16.6
  - nbformat>=5.9
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1.3
  - pandas>=2.2.2
  - papermill>=2.6
  - pyscipopt>=6.2.1
  - scipy>=1.13
  - seaborn>=0.13.2
  - tabulate>=0.9
  - tqdm>=4.66.1
  - xlsxwriter>=3.2.2
