format: jb-book
root: index
parts:
  - caption: The paper, reproduced
    numbered: 1
    chapters:
      - file: chapters/generator
      - file: chapters/decomposition
      - file: chapters/eight_intervals
      - file: chapters/frontier
      - file: chapters/aggregation
      - file: chapters/paule_mandel
      - file: chapters/dominicks
      - file: chapters/robustness
      - file: chapters/scorecard
  - caption: Past the paper
    numbered: 1
    chapters:
      - file: chapters/anatomy
      - file: chapters/drift
      - file: chapters/information
      - file: chapters/your_data
      - file: chapters/planning
      - file: chapters/experiment
  - caption: Teaching
    numbered: 1
    chapters:
      - file: chapters/explorer
      - file: chapters/classroom
      - file: docs/lesson
  - caption: Reference
    chapters:
      - file: docs/start
      - file: docs/notation
      - file: docs/readings
      - file: docs/rerun
      - file: docs/commands
      - file: docs/api
      - file: docs/parameters
      - file: docs/dominicks
      - file: docs/drift
      - file: docs/your_data
      - file: docs/sales_files
      - file: docs/price_tests
      - file: docs/cluster
      - file: docs/performance
      - file: docs/publishing
      - file: docs/contributing
      - file: docs/bibliography
