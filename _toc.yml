format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: notebooks/introduction
      - file: book/choose
      - file: book/instructors
  - caption: The method
    chapters:
      - file: notebooks/densities
      - file: notebooks/fpca
      - file: notebooks/mixed_frequencies
      - file: notebooks/shrinkage
      - file: notebooks/gibbs
      - file: notebooks/scoring
      - file: notebooks/anchored
      - file: notebooks/from_scratch
  - caption: The evidence
    chapters:
      - file: notebooks/monte_carlo
      - file: notebooks/us_data
      - file: notebooks/us_nowcast
      - file: notebooks/beat_last_year
      - file: notebooks/travel
      - file: notebooks/latest_nowcast
  - caption: Using it
    chapters:
      - file: notebooks/country
      - file: notebooks/countries
      - file: notebooks/own_data
      - file: notebooks/extend
      - file: book/project
      - file: book/formats
      - file: book/outputs
      - file: book/rerun
      - file: book/cluster
  - caption: Appendix
    chapters:
      - file: notebooks/appendix_sur_midas
      - file: notebooks/appendix_triangular
      - file: notebooks/appendix_conditionals
      - file: notebooks/proofs
      - file: notebooks/appendix_ridge
      - file: notebooks/appendix_anchored
      - file: notebooks/departures
      - file: book/tried
      - file: notebooks/performance
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/api
      - file: book/commands
      - file: book/parameters
      - file: book/limits
      - file: book/related
      - file: book/paper_map
      - file: book/bibliography
