# From the repository's root: conda env create -f envs/environment.yaml
name: ecgrepro
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
