format: jb-book
root: book/index
parts:
  - caption: "The paper: its method"
    numbered: 1
    chapters:
      - file: notebooks/tour
      - file: notebooks/data
      - file: notebooks/distributions
      - file: notebooks/fitting
      - file: notebooks/gridding
      - file: notebooks/kriging
  - caption: "The paper: its evidence"
    numbered: 1
    chapters:
      - file: notebooks/verification_stations
      - file: notebooks/verification_elsewhere
      - file: notebooks/real_data
      - file: notebooks/scorecard
  - caption: With the paper in hand
    chapters:
      - file: book/reference/figures
      - file: book/reference/equations
      - file: book/reference/choices
  - caption: Labs
    chapters:
      - file: notebooks/lab1_ensemble
      - file: notebooks/lab2_crps
      - file: notebooks/lab3_fitting
      - file: notebooks/lab4_verification
      - file: notebooks/lab5_kriging
      - file: notebooks/lab6_leaving_out
      - file: notebooks/lab7_project
  - caption: In practice
    numbered: 1
    chapters:
      - file: notebooks/own_data
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/long_memory
      - file: notebooks/guided_gridding
      - file: notebooks/one_regression
      - file: notebooks/power
      - file: notebooks/storm_warnings
      - file: notebooks/your_own
      - file: notebooks/rivals
  - caption: Background
    chapters:
      - file: notebooks/primer
  - caption: Derivations
    chapters:
      - file: notebooks/appendix_gamma
      - file: notebooks/appendix_truncated
  - caption: Manual
    chapters:
      - file: book/manual/running
      - file: book/manual/library
      - file: book/manual/commands
      - file: book/manual/formats
      - file: book/manual/data
      - file: book/manual/speed
      - file: book/manual/teaching
      - file: book/contributing
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/paper
      - file: book/reference/api
      - file: book/reference/bibliography
