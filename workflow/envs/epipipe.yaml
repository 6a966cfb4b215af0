# One environment for every rule and for Snakemake itself: conda env create -f workflow/envs/epipipe.yaml
# Jobs always use the Python that runs Snakemake, because their keys hold its libraries' versions.
name: epipipe
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint ../../constraints.txt
      - ../..[fast,control,word,sbml]
