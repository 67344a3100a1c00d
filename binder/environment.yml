# Binder reads its own copy of this file, binder/environment.yml. A test keeps the two the same.
name: growthkit
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - emcee>=3.1.6
  - ipywidgets>=8.1
  - jupyterlab>=4.1
  - matplotlib>=3.8
  - numpy>=1.26
  - olefile>=0.47
  - pandas>=2.2.1
  - pooch>=1.8
  - rdata>=0.11.2
  - requests>=2.32.2
  - scipy>=1.12
  - statsmodels>=0.14.2
  - tqdm>=4.66
  - urllib3>=2.2
  - voila>=0.5.8
  - xlsxwriter>=3.1
  - pip:
      - python-calamine>=0.10
